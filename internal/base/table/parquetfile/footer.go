package parquetfile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	maxFooterBytes = 64 << 20
	maxStructs     = 1_000_000 // a column takes about five in each row group
	maxListItems   = 100_000
	maxDepth       = 64 // of the schema, and of the structures that state it
)

func vetFooter(content io.ReaderAt, size int64) (err error) {
	const magicBytes = 4
	var tail [4 + magicBytes]byte // the footer's length, and the mark
	if size >= int64(magicBytes+len(tail)) {
		if _, err := io.ReadFull(io.NewSectionReader(content, size-int64(len(tail)), int64(len(tail))), tail[:]); err != nil {
			return err
		}
	}
	switch string(tail[4:]) {
	case "PAR1":
	case "PARE":
		return errEncrypted
	default:
		return errors.New("the Parquet file is cut short, or still being written: it does not end in a footer")
	}
	defer explain("its footer", &err)
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	start := size - int64(len(tail)) - length
	if start < magicBytes {
		return errors.New("it is longer than the file")
	}
	if length > maxFooterBytes {
		return errFooterTooLarge
	}
	footer := make([]byte, length)
	if _, err := io.ReadFull(io.NewSectionReader(content, start, length), footer); err != nil {
		return err
	}
	protocol := new(thrift.CompactProtocol)
	if err := vetStruct(protocol.NewReaderFromBytes(footer)); err != nil {
		return err
	}
	var metadata format.FileMetaData
	if err := thrift.NewDecoder(protocol.NewReaderFromBytes(footer)).Decode(&metadata); err != nil {
		return err
	}
	if metadata.EncryptionAlgorithm.Value != nil {
		return errEncrypted
	}
	return vetSchema(metadata.Schema)
}

const (
	errEncrypted      = refusal("the Parquet file is encrypted: export it without encryption")
	errFooterTooLarge = refusal("it is beyond the limit: write fewer columns, or larger row groups")
)

var errTooDeep = fmt.Errorf("it is nested more than %d deep", maxDepth)

func vetSchema(elements []format.SchemaElement) error {
	var awaited []int32 // the children still to come, of each open group
	for _, element := range elements {
		for len(awaited) > 0 && awaited[len(awaited)-1] == 0 {
			awaited = awaited[:len(awaited)-1]
		}
		if len(awaited) > 0 {
			awaited[len(awaited)-1]--
		}
		if element.NumChildren.V > 0 {
			awaited = append(awaited, element.NumChildren.V)
		}
		if len(awaited) > maxDepth {
			return errTooDeep
		}
	}
	return nil
}

// vetStruct passes over a Thrift structure, to see that it is of a modest size and depth.
func vetStruct(reader thrift.Reader) error {
	return (&walk{Reader: reader}).over(thrift.STRUCT, 0)
}

type walk struct {
	thrift.Reader
	structs int
}

func (w *walk) over(kind thrift.Type, depth int) (err error) {
	if depth > maxDepth {
		return errTooDeep
	}
	switch kind {
	case thrift.I8:
		_, err = w.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = w.ReadInt64()
	case thrift.DOUBLE:
		_, err = w.ReadFloat64()
	case thrift.BINARY:
		_, err = w.ReadBytes()
	case thrift.LIST:
		var list thrift.List
		if list, err = w.ReadList(); err == nil && list.Size > maxListItems {
			err = fmt.Errorf("a list claims %d items", list.Size)
		}
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = w.over(list.Type, depth+1)
		}
	case thrift.STRUCT:
		if w.structs++; w.structs > maxStructs {
			return errFooterTooLarge
		}
		for err == nil {
			var field thrift.Field
			if field, err = w.ReadField(); err != nil || field.Type == thrift.STOP {
				break
			}
			if field.Type != thrift.TRUE && field.Type != thrift.FALSE { // those are their own values
				err = w.over(field.Type, depth+1)
			}
		}
	default:
		err = fmt.Errorf("a field has the unknown type %d", kind)
	}
	return err
}
