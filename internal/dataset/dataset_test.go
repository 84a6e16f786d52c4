package dataset

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

var uToY = Selection{Inputs: []string{"u"}, Outputs: []string{"y"}}

func TestColumnsUnitsAndMissingOutputs(t *testing.T) {
	set, err := parse("d", []byte("note,y (°C),Time,\"u [kg/h]\"\na,1.5,0,7\nb,,60, 8\n\nc,-2e1,120,9\n"), uToY)
	want := &Set{Period: time.Minute, Records: []Record{{
		Inputs:  []Column{{"u", "kg/h", []float64{7, 8, 9}, []bool{false, false, false}}},
		Outputs: []Column{{"y", "°C", []float64{1.5, 0, -20}, []bool{false, true, false}}},
	}}}
	if err != nil || !reflect.DeepEqual(set, want) {
		t.Errorf("got %+v, %v", set, err)
	}
}

func TestPeriodAndGaps(t *testing.T) {
	for _, c := range []struct {
		title, times string
		period       time.Duration
		rows         []int
	}{
		{"time", "0 1.01 2 3.01", time.Second, []int{4}},
		{"t", "0.1 0.35 0.6", 250 * time.Millisecond, []int{3}},
		{"time [h]", "0 24 48", 24 * time.Hour, []int{3}},
		{"time", "0 5 10 20 25", 5 * time.Second, []int{3, 2}},
		{"timestamp", "2025-03-30T01:55:00+01:00 2025-03-30T03:00:00+02:00", 5 * time.Minute, []int{2}},
	} {
		text := "u,y," + c.title + "\n1,2," + strings.ReplaceAll(c.times, " ", "\n1,2,")
		set, err := parse("d", []byte(text), uToY)
		if err != nil {
			t.Fatal(err)
		}
		var rows []int
		for _, r := range set.Records {
			rows = append(rows, len(r.Outputs[0].Values))
		}
		if set.Period != c.period || !reflect.DeepEqual(rows, c.rows) {
			t.Errorf("%s: got %v and records of %v rows", c.times, set.Period, rows)
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct {
		text   string
		period time.Duration
		want   string
	}{
		{"", 0, "d: has 0 rows"},
		{"u,y\n1,2\n3,4", 0, "--period"},
		{"u;y\n1;2", 0, "d:1: the header \"u;y\" is one cell"},
		{"u,Y\n1,2", 0, `d:1: no column is named "y"; did you mean`},
		{"u,y,y\n1,2,3", 0, `d:1: two columns are named "y"`},
		{"u,y\n1,2\n1,5,2", 0, "d:3: has 3 cells and the header has 2"},
		{"u,y\n1,2\n,\n1,2", 0, `d:3: the input "u" is empty`},
		{"u,y\n1,Bad", 0, `d:2: y: "Bad" is not`},
		{"u,y\nNaN,1", 0, `d:2: u: "NaN" is not`},
		{"u,y\n1,\"2\n3,4", 0, "d:2: extraneous or missing"},
		{"time,u,y\n03/04/25,1,2", 0, `d:2: "03/04/25" is not a time`},
		{"time [d],u,y\n1,1,2", 0, `unit "d" is unknown`},
		{"time,u,y\n5,1,2\n5,1,2", 0, `d:3: the time "5" is not after`},
		{"time,u,y\n0,1,2\n10,1,2\n11,1,2\n21,1,2", 0, "d:4: is 1 s after the row before"},
		{"time,u,y\n0,1,2\n10,1,2", time.Minute, "10s apart, not 1m0s"},
	} {
		want := uToY
		want.Period = c.period
		if _, err := parse("d", []byte(c.text), want); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func FuzzCSV(f *testing.F) {
	f.Add("time [s],u,y\n0,1,2\n1,3,\n2,5,6\n9,7,8\n")
	f.Add("time,u,y\n2025-01-01T00:00:00Z,1,2\n2025-01-01T00:00:01Z,1,2\n")
	f.Fuzz(func(t *testing.T, text string) {
		set, err := parse("d", []byte(text), uToY)
		if err != nil {
			return
		}
		for _, r := range set.Records {
			if rows := len(r.Inputs[0].Values); set.Period <= 0 || rows == 0 || len(r.Outputs[0].Missing) != rows {
				t.Fatalf("accepted %+v", set)
			}
		}
	})
}
