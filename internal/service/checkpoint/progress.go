package checkpoint

import (
	"bytes"
	"encoding/gob"

	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/intake"
	"github.com/intraval/intraval/valuation"
)

// progress is the small part of a checkpoint. Its field names, and those of the
// types within it, are a stored format: add to them, and change none.
type progress struct {
	// Rules is zero if the checkpoint is from before lapses stopped with an empty account.
	Rules int

	// IsTotal says that there is no anchor, and there are no weights.
	IsTotal bool

	Weights  []byte
	Sequence int64
	Window   message.WindowState
	Ticks    intake.Progress

	Sensitivities       *valuation.Sensitivities
	SensitivitiesMarket valuation.Market
	SensitivitiesOrigin int64 // a sequence
}

// currentRules rises when a correction of the model makes RestoreEngine anchor some books again.
const currentRules = 1

func (p *progress) encode() ([]byte, error) {
	var buffer bytes.Buffer
	err := gob.NewEncoder(&buffer).Encode(p)
	return buffer.Bytes(), err
}

func decodeProgress(data []byte) (*progress, error) {
	var p progress
	return &p, gob.NewDecoder(bytes.NewReader(data)).Decode(&p)
}
