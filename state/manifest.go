package state

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
)

const (
	// chunkBytes stays well under Kafka's default limit of 1 MiB a record.
	chunkBytes = 512 << 10
	maxChunks  = 1 << 16
)

// manifest makes a checkpoint complete. It is written after all that it names.
type manifest struct {
	Portfolio   string `json:"portfolio"`
	Assumptions string `json:"assumptions"`
	Anchor      part   `json:"anchor"`
	Progress    part   `json:"progress"`
}

// part describes bytes that are stored in chunks, under the manifest's epoch.
type part struct {
	Number int64  `json:"number"` // of the checkpoint that wrote them
	Chunks int    `json:"chunks"`
	SHA256 string `json:"sha256"`
}

func digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func split(data []byte, number int64) (part, [][]byte) {
	chunks := slices.Collect(slices.Chunk(data, chunkBytes))
	return part{Number: number, Chunks: len(chunks), SHA256: digest(data)}, chunks
}

func (p part) keys(prefix string, epoch int64, name string) []string {
	keys := make([]string, p.Chunks)
	for i := range keys {
		keys[i] = rank{epoch, p.Number}.key(prefix, name+"-"+strconv.Itoa(i))
	}
	return keys
}

func (m manifest) keys(prefix string, epoch int64) []string {
	return append(m.Anchor.keys(prefix, epoch, anchorName), m.Progress.keys(prefix, epoch, progressName)...)
}

// errDamaged marks a fault in what is stored, as against one in reaching it.
var errDamaged = errors.New("is damaged")

// fetchFunc returns the values of those keys that exist.
type fetchFunc func(keys []string) (map[string][]byte, error)

// assemble reads the checkpoint of one manifest.
func assemble(prefix string, at rank, fetch fetchFunc) (*Checkpoint, error) {
	damaged := func(cause error) error {
		return fmt.Errorf("checkpoint %d of epoch %d %w: %w", at.number, at.epoch, errDamaged, cause)
	}
	read := func(keys ...string) ([]byte, error) {
		values, err := fetch(keys)
		if err != nil {
			return nil, err
		}
		payloads := make([][]byte, len(keys))
		for i, key := range keys {
			if values[key] == nil {
				return nil, damaged(fmt.Errorf("record %s is missing", key))
			}
			e, err := unseal(key, values[key])
			if err != nil {
				return nil, damaged(fmt.Errorf("record %s %w", key, err))
			}
			payloads[i] = e.payload
		}
		return slices.Concat(payloads...), nil
	}
	readPart := func(p part, name string) ([]byte, error) {
		if p.Chunks < 0 || p.Chunks > maxChunks {
			return nil, damaged(fmt.Errorf("its %s has %d chunks", name, p.Chunks))
		}
		data, err := read(p.keys(prefix, at.epoch, name)...)
		if err == nil && digest(data) != p.SHA256 {
			return nil, damaged(fmt.Errorf("its %s is not the one that its manifest names", name))
		}
		return data, err
	}

	text, err := read(at.key(prefix, manifestName))
	if err != nil {
		return nil, err
	}
	var m manifest
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, damaged(err)
	}
	c := &Checkpoint{Portfolio: m.Portfolio, Assumptions: m.Assumptions}
	if c.Progress, err = readPart(m.Progress, progressName); err != nil {
		return nil, err
	}
	if c.Anchor, err = readPart(m.Anchor, anchorName); err != nil {
		return nil, err
	}
	return c, nil
}
