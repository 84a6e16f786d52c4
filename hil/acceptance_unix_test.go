//go:build unix

package hil

import "syscall"

func init() { acceptanceCases["modbus/pause"] = pauseTheProcess }

// Whether the woken controller falls back before it idles depends on whether its
// first scan comes before its first read.
func pauseTheProcess(s *site) {
	c := engaged(s.spawn())
	s.must(c.process.Signal(syscall.SIGSTOP))
	s.awaitShed(siteWatchdog)
	s.must(c.process.Signal(syscall.SIGCONT))
	s.awaitOperator()
	if len(c.alarms()) > 0 {
		c.wantAlarms("bad_input")
	}
	c.engage()
}
