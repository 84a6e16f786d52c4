package dataset

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ctrld/ctrld/internal/suggest"
)

const (
	maxHeaderBytes = 1 << 20
	// maxMagnitude keeps sums of squares finite.
	maxMagnitude = 1e100
)

// A table holds the wanted columns of a file, before their spacing is known.
type table struct {
	path    string
	inputs  int      // how many of columns are inputs
	columns []Column // inputs, then outputs
	cells   []int    // where each column is in a row of the file
	clock   *clock   // nil without a time column
	lines   []int    // each row's line in the file
}

func (t *table) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", t.path, line, fmt.Sprintf(format, args...))
}

func readCSV(path string, data []byte, want Selection) (*table, error) {
	t := &table{path: path, inputs: len(want.Inputs)}
	if first, _, _ := bytes.Cut(data, []byte("\n")); len(first) > maxHeaderBytes {
		return nil, t.errorf(1, "the header is over 1 MiB long; export only the columns that the model needs")
	}
	reader := csv.NewReader(bytes.NewReader(data))
	reader.ReuseRecord, reader.TrimLeadingSpace, reader.FieldsPerRecord = true, true, -1
	for width := 0; ; {
		row, err := reader.Read()
		if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, t.errorf(syntax.StartLine, "%v; close the quotes, and double any inside a cell", syntax.Err)
		}
		if errors.Is(err, io.EOF) {
			break
		}
		line, _ := reader.FieldPos(0)
		switch {
		case !slices.ContainsFunc(row, func(cell string) bool { return cell != "" }) && (width == 0 || len(row) != width):
			continue
		case width == 0:
			width, err = len(row), t.readHeader(line, row, want.names())
		case len(row) != width:
			err = t.errorf(line, "has %d cells and the header has %d; put commas between cells and a point in decimals", len(row), width)
		default:
			err = t.readRow(line, row)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(t.lines) < 2 {
		return nil, fmt.Errorf("%s: has %d rows of data; it needs a header, then a row per sample", path, len(t.lines))
	}
	return t, nil
}

// titleWithUnit matches "heater [%]" and "heater (%)".
var titleWithUnit = regexp.MustCompile(`^(.+?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))$`)

func (t *table) readHeader(line int, row, wanted []string) error {
	titles, names, units := make([]string, len(row)), make([]string, len(row)), make([]string, len(row))
	for i, cell := range row {
		titles[i] = strings.TrimSpace(cell)
		names[i] = titles[i]
		if parts := titleWithUnit.FindStringSubmatch(titles[i]); parts != nil {
			names[i], units[i] = parts[1], parts[2]+parts[3]
		}
	}
	for _, name := range wanted {
		among := names
		if slices.Contains(titles, name) {
			among = titles
		}
		cell := slices.Index(among, name)
		switch {
		case len(row) == 1:
			return t.errorf(line, "the header %.60q is one cell; separate the columns with commas", titles[0])
		case cell < 0 || name == "":
			return t.errorf(line, "no column is named %q; %s", name, suggest.Remedy(name, names))
		case slices.Contains(among[cell+1:], name):
			return t.errorf(line, "two columns are named %q; rename one", name)
		case slices.Contains(t.cells, cell):
			return t.errorf(line, "the column %q is named twice; it is one input or one output", titles[cell])
		}
		t.cells = append(t.cells, cell)
		t.columns = append(t.columns, Column{Name: name, Unit: units[cell]})
	}
	for cell, name := range names {
		if isTimeName(name) && !slices.Contains(t.cells, cell) {
			t.clock = &clock{cell: cell, unit: units[cell]}
			break
		}
	}
	return nil
}

func (t *table) readRow(line int, row []string) error {
	if t.clock != nil {
		if err := t.clock.read(strings.TrimSpace(row[t.clock.cell])); err != nil {
			return t.errorf(line, "%v", err)
		}
	}
	for i, cell := range t.cells {
		column, text := &t.columns[i], strings.TrimSpace(row[cell])
		value, ok := parseNumber(text)
		switch {
		case text == "" && i < t.inputs:
			return t.errorf(line, "the input %q is empty; give the value it had, as only outputs may be left empty", column.Name)
		case text != "" && !ok:
			return t.errorf(line, "%s: %.40q is not a usable number; write it like 12.5, or leave an unmeasured output empty", column.Name, text)
		}
		column.Values, column.Missing = append(column.Values, value), append(column.Missing, !ok)
	}
	t.lines = append(t.lines, line)
	return nil
}

func parseNumber(text string) (float64, bool) {
	if text == "" {
		return 0, false
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && math.Abs(value) <= maxMagnitude
}
