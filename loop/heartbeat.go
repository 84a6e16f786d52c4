package loop

import "github.com/ctrld/ctrld/driver"

// heartbeatTop is the last count before 1. It fits every integer type, and zero
// is left to mean "never written".
const heartbeatTop = 32767

// A heartbeat tells a device's watchdog that scans are running and their writes
// are landing. It is a counter, because a toggle can alias with the device's scan.
type heartbeat struct {
	tag     *tag
	outputs []*output
	heartbeatState
}

type heartbeatState struct {
	// Count is 0 until the device's own value has been read.
	Count   float64
	Receipt Receipt
}

func (h *heartbeat) beat(receipts []Receipt, orders *Orders) {
	receipt := receipts[h.tag.index]
	answered := receipt != h.Receipt
	h.Receipt = receipt
	switch {
	case !h.tag.good():
		h.Count = 0
		return
	case h.Count == 0, answered && receipt.Outcome == driver.LinkDown:
		// A tripped watchdog may refuse every write until the count moves.
		h.Count = nextCount(h.tag.Sample.Value)
	case answered && receipt.Outcome == driver.OK && h.outputsLanded():
		h.Count = nextCount(h.Count)
	}
	h.tag.write(h.Count, orders)
}

func (h *heartbeat) outputsLanded() bool {
	for _, o := range h.outputs {
		if o.Writing && o.refused() {
			return false
		}
	}
	return true
}

func nextCount(count float64) float64 {
	if count < 0 || count >= heartbeatTop {
		return 1
	}
	return float64(int(count) + 1)
}
