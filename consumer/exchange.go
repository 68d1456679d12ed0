package consumer

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// exchange is a fetch that kafka-go routes and sends, and whose answer it leaves to us.
// Its own decoder drops the time at which a broker appended a batch, and where a batch ends.
type exchange struct {
	fetch.Request
	clientID string
	version  int16
}

// answer is the response to an exchange, with its record batches still packed.
type answer struct{ kmsg.FetchResponse }

func (*answer) ApiKey() protocol.ApiKey { return protocol.Fetch } //nolint:revive // kafka-go spells it so

// Required learns the version that the connection speaks.
func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	e.version = versions[protocol.Fetch]
	return true
}

// RawExchange has the connection to itself, so any correlation ID will do.
func (e *exchange) RawExchange(connection io.ReadWriter) (protocol.Message, error) {
	const correlationID = 0x696e7476
	if err := protocol.WriteRequest(connection, e.version, correlationID, e.clientID, &e.Request); err != nil {
		return nil, err
	}
	var header struct{ Size, CorrelationID int32 }
	if err := binary.Read(connection, binary.BigEndian, &header); err != nil {
		return nil, err
	}
	size := int(header.Size) - 4
	if header.CorrelationID != correlationID || size < 0 {
		return nil, fmt.Errorf("the broker answered with %d bytes to request %d", header.Size, header.CorrelationID)
	}
	// The buffer grows with what arrives, not with what is announced.
	body := bytes.NewBuffer(make([]byte, 0, min(size, 2*fetchBytes)+bytes.MinRead))
	_, err := io.CopyN(body, connection, int64(size))
	a := &answer{kmsg.FetchResponse{Version: e.version}}
	return a, cmp.Or(err, a.ReadFrom(body.Bytes()))
}
