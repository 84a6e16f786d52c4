package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const openConsoles = 50

// consoles counts a 10 ms scan's overruns with no console and then with fifty, in turns.
func consoles(dir string) error {
	p, err := site{scan: 10 * time.Millisecond, devices: 1, tags: 200, loops: 20}.start(dir)
	if err != nil {
		return err
	}
	defer p.stop()
	for _, open := range []int{0, openConsoles, 0, openConsoles, 0, openConsoles} {
		ctx, closeAll := context.WithCancel(context.Background())
		var pages sync.WaitGroup
		var answers atomic.Int64
		for range open {
			pages.Go(func() { poll(ctx, p.url, &answers) })
		}
		_, rise, err := p.watch(*duration, *duration)
		closeAll()
		if pages.Wait(); err != nil {
			return err
		}
		fmt.Printf("%2d consoles, %4d answers: %.0f scans, %.0f overruns\n", open, answers.Load(), rise["ctrld_scans_total"], rise["ctrld_scan_overruns_total"])
	}
	return nil
}

// poll asks, once a second, for all that any page of a console does.
func poll(ctx context.Context, url string, answers *atomic.Int64) {
	client := &http.Client{Transport: &http.Transport{}} // a browser keeps its own connection
	defer client.CloseIdleConnections()
	for ticks := time.Tick(time.Second); ctx.Err() == nil; <-ticks {
		for _, route := range []string{"session", "status", "history?tags=pv0_0,out0_0", "events?limit=200"} {
			response, err := client.Get(url + "/api/v1/" + route)
			if err != nil {
				continue
			}
			if _, err := io.Copy(io.Discard, response.Body); err == nil && response.StatusCode == http.StatusOK {
				answers.Add(1)
			}
			response.Body.Close()
		}
	}
}
