package parquetfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	maxHeldBytes       = 512 << 20 // by the open pages of all columns, unpacked
	maxPageHeaderBytes = 16 << 20
	cellBytes          = 64 // a dictionary's entry, roughly

	errPagesTooLarge = refusal("its pages take more than 512 MiB at once, which is the limit: write smaller pages or row groups")
)

// scout goes through a column's pages in one row group, a step ahead of package parquet.
type scout struct {
	file     *File
	chunk    *format.ColumnMetaData
	optional bool
	width    int64 // of a value in bytes, or zero if that varies

	content  *bufio.Reader
	rowsLeft int64
	started  bool

	dictionaryBytes, pageBytes int64 // its share of the file's heldBytes
}

func (s *scout) start(chunk *format.ColumnMetaData, rows int64) error {
	offset := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		offset = chunk.DictionaryPageOffset
	}
	switch {
	case chunk.NumValues != rows:
		return errRowCount
	case offset < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > s.file.size-offset:
		return errors.New("its pages lie outside the file")
	}
	s.chunk, s.rowsLeft, s.started = chunk, rows, false
	s.content = bufio.NewReader(io.NewSectionReader(s.file.content, offset, chunk.TotalCompressedSize))
	return s.hold(&s.dictionaryBytes, 0)
}

// hold changes one of the scout's shares of the memory.
func (s *scout) hold(share *int64, size int64) error {
	s.file.heldBytes += size - *share
	if *share = size; s.file.heldBytes > maxHeldBytes {
		return errPagesTooLarge
	}
	return nil
}

// next vets the next page of data, and any dictionary before it. It returns how
// many values the page has at most, other than nulls.
func (s *scout) next() (stored int64, err error) {
	s.file.unpacker.waiting = nil
	header, body, err := s.read()
	if err == nil && header.Type == format.DictionaryPage && !s.started {
		if err = s.vetDictionary(header, body); err == nil {
			header, body, err = s.read()
		}
	}
	if s.started = true; err != nil {
		return 0, err
	}
	var (
		rows           int64
		encoding       format.Encoding
		levels, values []byte
		size           = int(header.UncompressedPageSize)
	)
	switch v1, v2 := header.DataPageHeader, header.DataPageHeaderV2; {
	case header.Type == format.DataPage && v1.Valid:
		rows, encoding = int64(v1.V.NumValues), v1.V.Encoding
		if values, err = s.unpack(body, size); err == nil && s.optional {
			if v1.V.DefinitionLevelEncoding != format.RLE {
				return 0, refusal("its nulls are in an obsolete encoding: write it again with a newer library")
			}
			levels, values, err = cutSized(values)
		}
	case header.Type == format.DataPageV2 && v2.Valid:
		rows, encoding = int64(v2.V.NumValues), v2.V.Encoding
		start := int(v2.V.RepetitionLevelsByteLength)
		end := start + int(v2.V.DefinitionLevelsByteLength)
		if start < 0 || end < start || end > min(len(body), size) {
			return 0, errPageSize
		}
		if v2.V.NumNulls < 0 || v2.V.NumNulls > v2.V.NumValues {
			return 0, errValueCount
		}
		if levels, values = body[start:end], body[end:]; !v2.V.IsCompressed.Valid || v2.V.IsCompressed.V {
			values, err = s.unpack(values, size-end)
		}
	default:
		err = errors.New("a page is of the wrong kind")
	}
	if err != nil {
		return 0, err
	}
	if s.rowsLeft -= rows; rows < 0 || s.rowsLeft < 0 {
		return 0, errRowCount
	}
	if _, err := countRuns(levels, 1, rows); err != nil {
		return 0, err
	}
	stored, decodedBytes, err := s.countValues(encoding, values, rows)
	if err != nil {
		return 0, err
	}
	return stored, s.hold(&s.pageBytes, int64(size)+rows+decodedBytes)
}

func (s *scout) vetDictionary(header *format.PageHeader, body []byte) error {
	values, err := s.unpack(body, int(header.UncompressedPageSize))
	if err != nil {
		return err
	}
	count, encoding := int64(header.DictionaryPageHeader.V.NumValues), header.DictionaryPageHeader.V.Encoding
	if encoding != format.Plain && encoding != oldDictionary {
		return errors.New("a dictionary is not in the plain encoding")
	}
	stored, _, err := s.countValues(format.Plain, values, count)
	if err != nil || count < 0 || stored < count {
		return errValueCount
	}
	return s.hold(&s.dictionaryBytes, 2*int64(len(values))+count*cellBytes)
}

// read returns the next page as it is stored.
func (s *scout) read() (*format.PageHeader, []byte, error) {
	var (
		protocol thrift.CompactProtocol
		raw      bytes.Buffer
		header   format.PageHeader
	)
	if err := vetStruct(protocol.NewReader(io.TeeReader(io.LimitReader(s.content, maxPageHeaderBytes), &raw))); err != nil {
		return nil, nil, fmt.Errorf("a page's header: %w", err)
	}
	if err := thrift.Unmarshal(&protocol, raw.Bytes(), &header); err != nil {
		return nil, nil, fmt.Errorf("a page's header: %w", err)
	}
	size := int64(header.CompressedPageSize)
	if size < 0 || size > s.chunk.TotalCompressedSize || header.UncompressedPageSize < 0 {
		return nil, nil, errPageSize
	}
	if err := s.hold(&s.pageBytes, max(size, int64(header.UncompressedPageSize))); err != nil {
		return nil, nil, err
	}
	body := make([]byte, size)
	if _, err := io.ReadFull(s.content, body); err != nil {
		return nil, nil, err
	}
	if header.CRC != 0 && uint32(header.CRC) != crc32.ChecksumIEEE(body) {
		return nil, nil, errors.New("a page fails its checksum")
	}
	return &header, body, nil
}

func (s *scout) unpack(body []byte, size int) ([]byte, error) {
	if s.chunk.Codec != format.Uncompressed {
		return s.file.unpacker.unpack(s.chunk.Codec, body, size)
	}
	if len(body) != size {
		return nil, errPageSize
	}
	return body, nil
}

// cutSized cuts off a part that starts with its length.
func cutSized(data []byte) (part, rest []byte, err error) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, errValueCount
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}
