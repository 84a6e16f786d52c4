// Package dataset reads logged plant data into evenly spaced records.
package dataset

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ctrld/ctrld/internal/textfile"
)

const maxFileBytes = 256 << 20

// A Set is the data that one model is fitted to.
type Set struct {
	Period time.Duration
	// Records all have the same columns, in the same order.
	Records []Record
}

// A Record is an unbroken stretch of rows, one period apart. A row's outputs are
// measured at its start, and its inputs are held until the next.
type Record struct {
	Inputs, Outputs []Column
}

// A Column is one variable over a record.
type Column struct {
	Name, Unit string
	Values     []float64
	// Missing marks the rows without a value. Only an output can have any, and it
	// may be nil when there are none.
	Missing []bool
}

// Has tells whether the column has a value in the row.
func (c Column) Has(row int) bool { return c.Missing == nil || !c.Missing[row] }

// A Selection says what to take from a file.
type Selection struct {
	Inputs, Outputs []string
	// Period is needed only when the file has no time column.
	Period time.Duration
	Format
}

// A Format settles what a file leaves open. Whatever is empty is found from the file.
type Format struct {
	Time, TimeUnit, TimeZone, DateOrder, Decimal, Encoding, Sheet string
}

// Rows is one file with no row left out, for a model to run over.
type Rows struct {
	// Record holds the samples oldest first, one period apart but for gaps. An
	// input may be Missing here, and an output wholly so.
	Record
	// Starts lists the rows that do not follow on from the row before: 0, and the
	// first after each gap.
	Starts []int
	// Order gives the row of Record for each sample row of the file, in the file's order.
	Order []int
}

// Load reads files as separate experiments. The notes say what was dropped.
func Load(paths []string, want Selection) (*Set, []string, error) {
	all := &Set{}
	for _, path := range paths {
		set, err := Read(path, want)
		if err != nil {
			return nil, nil, err
		}
		all.Period, all.Records = set.Period, append(all.Records, set.Records...)
	}
	return all, nil, nil
}

// LoadRows reads a file at want.Period, which must be given.
func LoadRows(path string, want Selection) (*Rows, []string, error) {
	data, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, nil, err
	}
	t, err := readCSV(path, data, want)
	if err != nil {
		return nil, nil, err
	}
	rows := &Rows{Record: Record{Inputs: t.columns[:t.inputs], Outputs: t.columns[t.inputs:]}}
	for i := range t.lines {
		rows.Order = append(rows.Order, i)
	}
	_, rows.Starts, err = t.spacing(want.Period)
	return rows, nil, err
}

// Read reads a CSV file of at most 256 MiB. A gap in its times starts a new record.
func Read(path string, want Selection) (*Set, error) {
	if err := want.check(); err != nil {
		return nil, err
	}
	data, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	return parse(path, data, want)
}

func parse(path string, data []byte, want Selection) (*Set, error) {
	t, err := readCSV(path, data, want)
	if err != nil {
		return nil, err
	}
	period, starts, err := t.spacing(want.Period)
	if err != nil {
		return nil, err
	}
	set := &Set{Period: period}
	bounds := slices.Concat(starts, []int{len(t.lines)})
	for i, from := range starts {
		columns := slices.Clone(t.columns)
		for j := range columns {
			columns[j].Values = columns[j].Values[from:bounds[i+1]]
			columns[j].Missing = columns[j].Missing[from:bounds[i+1]]
		}
		n := len(want.Inputs)
		set.Records = append(set.Records, Record{Inputs: columns[:n:n], Outputs: columns[n:]})
	}
	return set, nil
}

func (s Selection) names() []string { return slices.Concat(s.Inputs, s.Outputs) }

func (s Selection) check() error {
	if len(s.Inputs) == 0 || len(s.Outputs) == 0 {
		return errors.New("name at least one input column and one output column")
	}
	if s.Period < 0 {
		return fmt.Errorf("the period %v is negative; give the time between rows", s.Period)
	}
	names := s.names()
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return fmt.Errorf("%q is named twice; a column is one input or one output", name)
		}
	}
	return nil
}
