package mbserver

import (
	"encoding/binary"
	"errors"
	"io"
)

// A TCP frame is a header and a PDU. The header holds the transaction id, the
// protocol id (0) and the count of bytes to follow, two bytes each, then the unit id.
const (
	protocolAt = 2
	lengthAt   = 4
	unitAt     = 6
	headerSize = 7
	maxPDU     = 253
	maxFrame   = headerSize + maxPDU
)

var errNotModbus = errors.New("not a Modbus TCP frame")

// readFrame reads into buffer one frame, whose PDU holds at least a function code.
func readFrame(r io.Reader, buffer *[maxFrame]byte) ([]byte, error) {
	if _, err := io.ReadFull(r, buffer[:headerSize]); err != nil {
		return nil, err
	}
	size := unitAt + word(buffer[lengthAt:])
	if word(buffer[protocolAt:]) != 0 || size <= headerSize || size > maxFrame {
		return nil, errNotModbus
	}
	if _, err := io.ReadFull(r, buffer[headerSize:size]); err != nil {
		return nil, err
	}
	return buffer[:size], nil
}

// answerFrame builds the reply to a request frame in scratch.
func (h *handler) answerFrame(scratch, request []byte) []byte {
	reply := h.answer(append(scratch[:0], request[:headerSize]...), request[headerSize:])
	binary.BigEndian.PutUint16(reply[lengthAt:], uint16(len(reply)-unitAt))
	return reply
}

func word(b []byte) int { return int(binary.BigEndian.Uint16(b)) }
