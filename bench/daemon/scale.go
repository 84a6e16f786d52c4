package main

import (
	"errors"
	"fmt"
	"time"
)

// scale runs 1,000 loops and 10,000 tags at normal priority, with the journal and a scrape every 2 s.
func scale(dir string) error {
	s := site{scan: 100 * time.Millisecond, devices: 10, tags: 1000, loops: 100}
	p, err := s.start(dir)
	if err != nil {
		return err
	}
	defer p.stop()
	atStart, err := p.peakMemory()
	if err != nil {
		return err
	}
	time.Sleep(time.Second) // for the loops to take over
	last, rise, err := p.watch(*duration, 2*time.Second)
	peak, peakErr := p.peakMemory()
	if err = errors.Join(err, peakErr); err != nil {
		return err
	}
	good, moved := last.sum("ctrld_tag_good"), last.sum("ctrld_output_owner")
	if int(good) != s.devices*s.tags || int(moved) != s.devices*s.loops {
		return fmt.Errorf("only %.0f tags are good and %.0f outputs owned", good, moved)
	}
	took := rise.histogram("ctrld_scan_duration_seconds")
	fmt.Printf("%.0f scans, %.0f overruns; a scan takes %.0f µs, at worst %.0f µs\n",
		rise["ctrld_scans_total"], rise["ctrld_scan_overruns_total"], took.quantile(0.5), took.quantile(1))
	fmt.Printf("%.2f cores, %.0f MB resident, %.0f MB at the peak (%.0f MB while starting); journal %.1f MB\n", rise["process_cpu_seconds_total"]/duration.Seconds(),
		last["process_resident_memory_bytes"]/megabyte, peak, atStart, p.stateSize("*"))
	rise.printGarbage()
	return nil
}
