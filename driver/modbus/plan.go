package modbus

import (
	"cmp"
	"slices"

	"github.com/ctrld/ctrld/internal/mbcodec"
)

// A layout is a device's points and the most registers that it takes in a request.
type layout struct {
	locations    []location
	maxRegisters int
}

// A block is one read request. Each of its addresses belongs to one of its
// points: a single unmapped register would fail the whole request.
type block struct {
	Address
	end int
	// points index the device's points, in address order.
	points []int
	// parts replace the block for a while after the device has refused it.
	parts []block
	// rejoinIn counts down the reads until the block is tried whole again.
	rejoinIn int
}

func compareAddresses(a, b Address) int {
	return cmp.Or(cmp.Compare(a.Table, b.Table), cmp.Compare(a.Offset, b.Offset))
}

// planReads covers all the points with blocks.
func (y layout) planReads() []block {
	sorted := make([]int, len(y.locations))
	for i := range sorted {
		sorted[i] = i
	}
	slices.SortStableFunc(sorted, func(a, b int) int { return compareAddresses(y.locations[a].Address, y.locations[b].Address) })
	return y.group(sorted)
}

// group joins points that touch or overlap, up to the size limits. No value
// is divided between two requests, where it could change half-way.
func (y layout) group(sorted []int) []block {
	var blocks []block
	for _, point := range sorted {
		l := y.locations[point]
		if len(blocks) == 0 || !y.joins(&blocks[len(blocks)-1], l) {
			blocks = append(blocks, block{Address: l.Address})
		}
		b := &blocks[len(blocks)-1]
		b.end = max(b.end, l.end())
		b.points = append(b.points, point)
	}
	return blocks
}

func (y layout) joins(b *block, l location) bool {
	limit := y.maxRegisters
	if b.Table.holdsBits() {
		limit = mbcodec.MaxReadBits
	}
	return l.Table == b.Table && int(l.Offset) <= b.end && l.end()-int(b.Offset) <= limit
}

// halves gives blocks that cover each half of b's points.
func (y layout) halves(b *block) []block {
	middle := len(b.points) / 2
	return append(y.group(b.points[:middle]), y.group(b.points[middle:])...)
}

// continues reports whether a write request that runs from first to last can take next too.
func (y layout) continues(first, last, next location) bool {
	limit := min(y.maxRegisters, mbcodec.MaxWriteRegisters)
	if first.Table.holdsBits() {
		limit = mbcodec.MaxWriteBits
	}
	return next.Table == first.Table && int(next.Offset) == last.end() && next.end()-int(first.Offset) <= limit
}
