package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// StartSerialCable joins two pseudo-terminals with socat, at the paths dir/a and dir/b.
// They carry bytes at any baud rate and parity. unplug removes both, after which
// the cable can be started again. It also runs when the test ends.
func StartSerialCable(tb testing.TB, dir string) (a, b string, unplug func()) {
	tb.Helper()
	NeedPeers(tb)
	a, b = filepath.Join(dir, "a"), filepath.Join(dir, "b")
	cmd := exec.Command("socat", "pty,raw,echo=0,link="+a, "pty,raw,echo=0,link="+b)
	if err := cmd.Start(); err != nil {
		tb.Fatalf("start socat: %v", err)
	}
	unplug = func() {
		_ = cmd.Process.Signal(os.Interrupt) // it may have ended already
		_ = cmd.Wait()                       // it reports the signal
	}
	tb.Cleanup(unplug)
	Await(tb, "socat has made its terminals", func() bool {
		_, errA := os.Stat(a)
		_, errB := os.Stat(b)
		return errA == nil && errB == nil
	})
	return a, b, unplug
}
