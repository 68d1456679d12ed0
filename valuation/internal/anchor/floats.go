package anchor

import (
	"encoding/binary"
	"errors"
)

// Floats is stored as four little-endian bytes each, which is smaller and far quicker than gob's own way.
type Floats []float32

// MarshalBinary returns the bytes.
func (f Floats) MarshalBinary() ([]byte, error) {
	return binary.Append(make([]byte, 0, 4*len(f)), binary.LittleEndian, []float32(f))
}

// UnmarshalBinary reads them.
func (f *Floats) UnmarshalBinary(data []byte) error {
	if len(data)%4 != 0 {
		return errors.New("a list of numbers is cut short")
	}
	*f = make(Floats, len(data)/4)
	_, err := binary.Decode(data, binary.LittleEndian, []float32(*f))
	return err
}
