package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"
)

// unpacker decompresses pages, never beyond their stated size. It then stands
// in for package parquet's codecs, so that the bytes vetted are those decoded.
type unpacker struct {
	waiting [][]byte // in the order that they will be asked for
	zstd    *zstd.Decoder
}

var errPageSize = errors.New("a page is not of the size that it states")

func (u *unpacker) unpack(codec format.CompressionCodec, packed []byte, size int) (page []byte, err error) {
	const maxBlockRatio, maxWindowBytes = 255, 128 << 20
	var stream io.Reader
	switch {
	case size == 0:
	case codec == format.Snappy, codec == format.Lz4, codec == format.Lz4Raw:
		if stated, _ := snappy.DecodedLen(packed); codec == format.Snappy && stated != size || size/maxBlockRatio > len(packed) {
			return nil, errPageSize
		}
		page, err = parquet.LookupCompressionCodec(codec).Decode(make([]byte, size), packed)
	case codec == format.Gzip:
		stream, err = gzip.NewReader(bytes.NewReader(packed))
	case codec == format.Brotli:
		stream = brotli.NewReader(bytes.NewReader(packed))
	case codec == format.Zstd:
		if u.zstd == nil {
			if u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindowBytes)); err != nil {
				return nil, err
			}
		}
		stream, err = u.zstd, u.zstd.Reset(bytes.NewReader(packed))
	default:
		err = refusal(fmt.Sprintf("its compression is %s: write it with Snappy, Zstandard, gzip, Brotli or LZ4", codec))
	}
	if err == nil && stream != nil {
		page, err = io.ReadAll(io.LimitReader(stream, int64(size)+1))
	}
	if err == nil && len(page) != size {
		err = errPageSize
	}
	u.waiting = append(u.waiting, page)
	return page, err
}

func (u *unpacker) codecs() (codecs []compress.Codec) {
	for _, codec := range []format.CompressionCodec{format.Snappy, format.Gzip, format.Brotli, format.Zstd, format.Lz4, format.Lz4Raw} {
		codecs = append(codecs, handOver{parquet.LookupCompressionCodec(codec), u})
	}
	return codecs
}

type handOver struct {
	compress.Codec
	from *unpacker
}

func (h handOver) Decode(into, _ []byte) ([]byte, error) {
	if len(h.from.waiting) == 0 {
		return nil, errors.New("the pages are out of order")
	}
	page := h.from.waiting[0]
	h.from.waiting = h.from.waiting[1:]
	return append(into[:0], page...), nil
}
