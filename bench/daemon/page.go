package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

var client = http.Client{Timeout: 30 * time.Second}

func (p *process) get(path string, body io.Writer) error {
	response, err := client.Get(p.url + path)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s gave %s", path, response.Status)
	}
	_, err = io.Copy(body, response.Body)
	return err
}

// A page holds the value of each series, by its name with its labels.
type page map[string]float64

func (p *process) scrape() (page, error) {
	var text strings.Builder
	err := p.get("/metrics", &text)
	values := page{}
	for line := range strings.Lines(text.String()) {
		if fields := strings.Fields(line); len(fields) == 2 {
			values[fields[0]], _ = strconv.ParseFloat(fields[1], 64)
		}
	}
	return values, err
}

// watch scrapes at intervals for the duration, and gives the last page and its rise over the first.
func (p *process) watch(duration, interval time.Duration) (last, rise page, err error) {
	end := time.Now().Add(duration)
	first, err := p.scrape()
	for ; err == nil && time.Until(end) > interval; err = p.get("/metrics", io.Discard) {
		time.Sleep(interval)
	}
	if err != nil {
		return nil, nil, err
	}
	time.Sleep(time.Until(end))
	last, err = p.scrape()
	rise = page{}
	for series, value := range last {
		rise[series] = value - first[series]
	}
	return last, rise, err
}

// sum adds up the series that begin with prefix.
func (p page) sum(prefix string) (total float64) {
	for series, value := range p {
		if strings.HasPrefix(series, prefix) {
			total += value
		}
	}
	return total
}

// A bucket counts the samples of at most top microseconds.
type bucket struct{ top, count float64 }

// A histogram's buckets rise, and the last holds every sample.
type histogram []bucket

func (p page) histogram(name string) (h histogram) {
	for series, count := range p {
		if top, ok := strings.CutPrefix(series, name+`_bucket{le="`); ok {
			seconds, _ := strconv.ParseFloat(strings.TrimSuffix(top, `"}`), 64)
			h = append(h, bucket{1e6 * seconds, count})
		}
	}
	slices.SortFunc(h, func(a, b bucket) int { return cmp.Compare(a.top, b.top) })
	return h
}

// quantile is the top of the bucket that holds it, and so errs high.
func (h histogram) quantile(share float64) float64 {
	for _, b := range h {
		if b.count > 0 && b.count >= share*h[len(h)-1].count {
			return b.top
		}
	}
	return math.NaN()
}

// printGarbage words a rise over the duration.
func (p page) printGarbage() {
	fmt.Printf("garbage %.2f MB/s, %.0f collections\n",
		p["go_memstats_alloc_bytes_total"]/megabyte/duration.Seconds(), p["go_gc_duration_seconds_count"])
}
