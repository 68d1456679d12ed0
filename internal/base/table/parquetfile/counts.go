package parquetfile

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/delta"
	"github.com/parquet-go/parquet-go/format"
)

var errValueCount = errors.New("a page does not hold the values that it states")

const oldDictionary = format.PlainDictionary //nolint:staticcheck // deprecated, but still written by Spark and Hive

// countValues says how many values a page of so many rows holds, and what they
// take once decoded. A few bytes can stand for billions of them, and where there
// are too few, package parquet fills in zeros.
func (s *scout) countValues(encoding format.Encoding, data []byte, rows int64) (count, decodedBytes int64, err error) {
	const indexBytes = 4
	size := int64(len(data))
	switch {
	case size == 0:
	case encoding == format.Plain && s.chunk.Type == format.Boolean:
		count = 8 * size
	case (encoding == format.Plain || encoding == format.ByteStreamSplit) && s.width > 0:
		count = size / s.width
	case encoding == format.Plain:
		for ; len(data) > 0 && count < rows && err == nil; count++ {
			_, data, err = cutSized(data)
		}
	case encoding == format.RLEDictionary || encoding == oldDictionary:
		if count, err = countRuns(data[1:], uint64(data[0]), rows); data[0] == 0 {
			count = rows // a dictionary of one needs no indices
		}
		return count, rows * indexBytes, err
	case encoding == format.RLE && s.chunk.Type == format.Boolean:
		if data, _, err = cutSized(data); err == nil {
			count, err = countRuns(data, 1, rows)
		}
	case encoding == format.DeltaBinaryPacked:
		count, _, err = countDeltas(data, s.width, rows)
	case encoding == format.DeltaLengthByteArray:
		count, _, err = countDeltas(data, indexBytes, rows)
	case encoding == format.DeltaByteArray:
		count, decodedBytes, err = countPrefixed(data, rows)
	default:
		err = refusal(fmt.Sprintf("its encoding is %s: write it with the plain or the dictionary encoding", encoding))
	}
	return count, decodedBytes + size + rows*max(s.width, indexBytes), err
}

// countRuns counts run-length and bit-packed values.
func countRuns(data []byte, bits uint64, rows int64) (count int64, err error) {
	const padding = 1024 // writers fill up their last block
	for len(data) > 0 {
		header, n := binary.Uvarint(data)
		length, size := header>>1, (bits+7)/8
		if n <= 0 || bits > 32 || length > uint64(rows+padding) {
			return 0, errValueCount
		}
		if header&1 == 1 {
			length, size = 8*length, length*bits
		} else if length == 0 {
			size = 0
		}
		if count += int64(length); count > rows+padding || size > uint64(len(data)-n) {
			return 0, errValueCount
		}
		data = data[n+int(size):]
	}
	return count, nil
}

// countDeltas counts integers that are stored as differences, and returns what follows them.
func countDeltas(data []byte, width, rows int64) (count int64, rest []byte, err error) {
	const maxBlockValues = 1 << 16
	next := func() uint64 {
		value, n := binary.Uvarint(data)
		if n <= 0 {
			err, n = errValueCount, len(data)
		}
		data = data[n:]
		return value
	}
	blockValues, parts, total, _ := next(), next(), next(), next()
	if err != nil || total > uint64(rows) || parts == 0 || blockValues < parts || blockValues > maxBlockValues {
		return 0, nil, errValueCount
	}
	partValues := int64(blockValues / parts)
	for left := int64(total) - 1; left > 0; {
		if next(); err != nil || uint64(len(data)) < parts {
			return 0, nil, errValueCount
		}
		widths := data[:parts]
		data = data[parts:]
		for i := 0; i < len(widths) && left > 0; i++ {
			bits := int64(widths[i])
			if bits > 8*width || min(left, partValues)*bits > 8*int64(len(data)) {
				return 0, nil, errValueCount
			}
			data, left = data[min(partValues*bits/8, int64(len(data))):], left-partValues
		}
	}
	return int64(total), data, nil
}

// countPrefixed counts strings that share their beginnings, and the bytes that they share.
func countPrefixed(data []byte, rows int64) (count, sharedBytes int64, err error) {
	const lengthBytes = 4
	count, rest, err := countDeltas(data, lengthBytes, rows)
	if err == nil {
		_, _, err = countDeltas(rest, lengthBytes, rows)
	}
	if err != nil {
		return 0, 0, err
	}
	if count*lengthBytes > maxHeldBytes {
		return 0, 0, errPagesTooLarge
	}
	lengths, err := new(delta.BinaryPackedEncoding).DecodeInt32(nil, data[:len(data)-len(rest)])
	for _, length := range lengths {
		sharedBytes += int64(max(length, 0))
	}
	return count, sharedBytes, err
}
