package state

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net/url"
	"strconv"
	"strings"
)

// Every value, in every version, is an envelope around a payload:
//
//	"IVCP" | version, 2 bytes | epoch, 8 bytes | payload | CRC-32C of the key and all this, 4 bytes
//
// The checksum is part of that promise, so that damage cannot pass for a newer version.
const (
	magic         = "IVCP"
	formatVersion = 1

	headerBytes   = len(magic) + 2 + 8
	checksumBytes = 4

	// maxEpoch is the highest that any reader of JSON holds exactly.
	maxEpoch = 1<<53 - 1
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type envelope struct {
	version uint16
	epoch   int64
	payload []byte
}

func (e envelope) seal(key string) []byte {
	value := append(make([]byte, 0, headerBytes+len(e.payload)+checksumBytes), magic...)
	value = binary.BigEndian.AppendUint16(value, e.version)
	value = binary.BigEndian.AppendUint64(value, uint64(e.epoch))
	value = append(value, e.payload...)
	return binary.BigEndian.AppendUint32(value, checksum(key, value))
}

func unseal(key string, value []byte) (envelope, error) {
	if len(value) < headerBytes+checksumBytes || !bytes.HasPrefix(value, []byte(magic)) {
		return envelope{}, errors.New("is not part of a checkpoint")
	}
	body, sum := value[:len(value)-checksumBytes], value[len(value)-checksumBytes:]
	if checksum(key, body) != binary.BigEndian.Uint32(sum) {
		return envelope{}, errors.New("fails its checksum")
	}
	e := envelope{
		version: binary.BigEndian.Uint16(body[len(magic):]),
		epoch:   int64(binary.BigEndian.Uint64(body[len(magic)+2:])),
		payload: body[headerBytes:],
	}
	if e.version == 0 || e.epoch < 0 || e.epoch >= maxEpoch {
		return envelope{}, errors.New("has an impossible version or epoch")
	}
	return e, nil
}

func checksum(key string, body []byte) uint32 {
	return crc32.Update(crc32.Checksum([]byte(key), castagnoli), castagnoli, body)
}

// rank orders a book's checkpoints.
type rank struct{ epoch, number int64 }

func (r rank) compare(other rank) int {
	return cmp.Or(cmp.Compare(r.epoch, other.epoch), cmp.Compare(r.number, other.number))
}

// The last segment of a key. A chunk's adds "-" and its index.
const (
	claimName    = "claim"
	manifestName = "manifest"
	anchorName   = "anchor"
	progressName = "progress"
)

// prefixOf returns what a book's keys begin with, up to the first slash, in every version.
func prefixOf(book string) string { return url.PathEscape(book) }

func (r rank) key(prefix, name string) string {
	return fmt.Sprintf("%s/%d/%d/%s", prefix, r.epoch, r.number, name)
}

// parseKey returns no name for a key that this version would not write.
func parseKey(key string) (r rank, name string) {
	segments := strings.Split(key, "/")
	if len(segments) != 4 {
		return rank{}, ""
	}
	epoch, epochErr := strconv.ParseUint(segments[1], 10, 63)
	number, numberErr := strconv.ParseUint(segments[2], 10, 63)
	if epochErr != nil || numberErr != nil || epoch >= maxEpoch {
		return rank{}, ""
	}
	return rank{int64(epoch), int64(number)}, segments[3]
}
