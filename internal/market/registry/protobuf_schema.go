package registry

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	// Confluent's registry has these built in, so a schema imports them without a reference.
	_ "google.golang.org/genproto/googleapis/type/calendarperiod"
	_ "google.golang.org/genproto/googleapis/type/color" //nolint:misspell // Google's name
	_ "google.golang.org/genproto/googleapis/type/date"
	_ "google.golang.org/genproto/googleapis/type/datetime"
	_ "google.golang.org/genproto/googleapis/type/dayofweek"
	_ "google.golang.org/genproto/googleapis/type/decimal"
	_ "google.golang.org/genproto/googleapis/type/expr"
	_ "google.golang.org/genproto/googleapis/type/fraction"
	_ "google.golang.org/genproto/googleapis/type/interval"
	_ "google.golang.org/genproto/googleapis/type/latlng"
	_ "google.golang.org/genproto/googleapis/type/money"
	_ "google.golang.org/genproto/googleapis/type/month"
	_ "google.golang.org/genproto/googleapis/type/phone_number"
	_ "google.golang.org/genproto/googleapis/type/postaladdress"
	_ "google.golang.org/genproto/googleapis/type/quaternion"
	_ "google.golang.org/genproto/googleapis/type/timeofday"
)

const confluentDecimal = `syntax = "proto3"; package confluent.type;
	message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`

// confluentFiles declares what else that registry has built in. Of meta.proto
// nothing is needed, since it holds only options.
var confluentFiles = map[string]string{
	"confluent/meta.proto":          `syntax = "proto3"; package confluent;`,
	"confluent/type/decimal.proto":  confluentDecimal,
	"confluent/types/decimal.proto": confluentDecimal, // an older spelling in Python's serialiser
	"confluent/type/variant.proto":  `syntax = "proto3"; package confluent.type; message Variant { bytes metadata = 1; bytes value = 2; }`,
}

func compileProtobuf(sources []source) (format, error) {
	const rootName = "(the schema)"
	texts := map[string]string{rootName: sources[len(sources)-1].Text}
	for _, s := range sources[:len(sources)-1] {
		if earlier, ok := texts[s.name]; ok && earlier != s.Text {
			return nil, fmt.Errorf("it refers to two versions of %q", s.name)
		}
		texts[s.name] = s.Text
	}
	compiler := protocompile.Compiler{MaxParallelism: 1, Resolver: protocompile.WithStandardImports(
		protocompile.ResolverFunc(func(name string) (found protocompile.SearchResult, err error) {
			switch text := cmp.Or(texts[name], confluentFiles[name]); {
			case text != "":
				found.Proto, err = parseProtobuf(name, text)
			case strings.HasPrefix(name, "google/type/"):
				found.Desc, err = protoregistry.GlobalFiles.FindFileByPath(name)
			default:
				err = fmt.Errorf("it imports %q, which is not among its references", name)
			}
			return found, err
		}))}
	files, err := compiler.Compile(context.Background(), rootName) // nothing in it waits
	if err != nil {
		return nil, err
	}
	file, err := rebuild(files[0], new(protoregistry.Files))
	return &protobufFormat{file}, err
}

// rebuild gives the runtime's own descriptors, which are quicker to ask than
// the compiler's and hold on to nothing of it.
func rebuild(file protoreflect.FileDescriptor, built *protoregistry.Files) (protoreflect.FileDescriptor, error) {
	if done, err := built.FindFileByPath(file.Path()); err == nil {
		return done, nil
	}
	for i := range file.Imports().Len() {
		if _, err := rebuild(file.Imports().Get(i).FileDescriptor, built); err != nil {
			return nil, err
		}
	}
	file, err := protodesc.NewFile(protodesc.ToFileDescriptorProto(file), built)
	if err != nil {
		return nil, err
	}
	return file, built.RegisterFile(file)
}

// parseProtobuf takes a file's text, or its descriptor in base64, as some clients register it.
func parseProtobuf(name, text string) (*descriptorpb.FileDescriptorProto, error) {
	file := new(descriptorpb.FileDescriptorProto)
	if encoded, err := base64.StdEncoding.DecodeString(text); err != nil || proto.Unmarshal(encoded, file) != nil {
		handler := reporter.NewHandler(nil)
		syntax, err := parser.Parse(name, strings.NewReader(text), handler)
		if err != nil {
			return nil, err
		}
		result, err := parser.ResultFromAST(syntax, true, handler)
		if err != nil {
			return nil, err
		}
		file = result.FileDescriptorProto()
	}
	file.Name = &name
	dropCustomOptions(file.ProtoReflect())
	return file, nil
}

// dropCustomOptions removes options such as (confluent.field_meta). They say
// nothing of how a record is read, and registries differ in which they know.
func dropCustomOptions(message protoreflect.Message) {
	message.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		switch {
		case field.Message() == nil:
		case field.Name() == "uninterpreted_option":
			list, kept := value.List(), 0
			for i := range list.Len() {
				option, _ := list.Get(i).Message().Interface().(*descriptorpb.UninterpretedOption)
				if !slices.ContainsFunc(option.GetName(), (*descriptorpb.UninterpretedOption_NamePart).GetIsExtension) {
					list.Set(kept, list.Get(i))
					kept++
				}
			}
			list.Truncate(kept)
		case field.IsList():
			for i := range value.List().Len() {
				dropCustomOptions(value.List().Get(i).Message())
			}
		default:
			dropCustomOptions(value.Message())
		}
		return true
	})
}

// messageAt returns the message that a record's indexes name. A map field adds a
// hidden nested message, which some serialisers count and others do not.
func messageAt(file protoreflect.FileDescriptor, indexes []int) (protoreflect.MessageDescriptor, error) {
	if len(indexes) == 1 && 0 <= indexes[0] && indexes[0] < file.Messages().Len() {
		return file.Messages().Get(indexes[0]), nil
	}
	counting, skipping := followIndexes(file, indexes, true), followIndexes(file, indexes, false)
	switch {
	case counting == nil && skipping == nil:
		return nil, fmt.Errorf("it has no message at the indexes %v", indexes)
	case counting != nil && skipping != nil && counting != skipping:
		return nil, fmt.Errorf("the indexes %v mean %s to some serialisers and %s to others; declare nested messages before map fields",
			indexes, counting.FullName(), skipping.FullName())
	}
	return cmp.Or(counting, skipping), nil
}

func followIndexes(file protoreflect.FileDescriptor, indexes []int, countMaps bool) (message protoreflect.MessageDescriptor) {
	messages := file.Messages()
	for _, index := range indexes {
		for i := 0; !countMaps && i <= index && i < messages.Len(); i++ {
			if messages.Get(i).IsMapEntry() {
				index++
			}
		}
		if index < 0 || index >= messages.Len() || messages.Get(index).IsMapEntry() {
			return nil
		}
		message = messages.Get(index)
		messages = message.Messages()
	}
	return message
}
