package main

import (
	"fmt"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/ctrld/ctrld/internal/testenv"
)

func TestRunTellsSystemdAndScansWithoutACPUThatItCannotHave(t *testing.T) {
	socket := fmt.Sprint("@ctrld-test-", os.Getpid())
	systemd, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	await := func(want string) {
		t.Helper()
		_ = systemd.SetReadDeadline(time.Now().Add(time.Minute))
		for message, n := make([]byte, 64), 0; string(message[:n]) != want; {
			if n, _, err = systemd.ReadFrom(message); err != nil {
				t.Fatalf("no %s: %v", want, err)
			}
		}
	}
	t.Setenv("NOTIFY_SOCKET", socket)
	t.Setenv("WATCHDOG_USEC", "100000")
	t.Setenv("WATCHDOG_PID", "")
	daemon := startDaemon(t, writeConfig(t, "realtime: {cpus: [1023]}\n"+rigConfig, testenv.FreeAddr(t)), "--speed", "100")
	daemon.awaitPrinted(`(realtime.cpus is not in force)`)
	await("READY=1")
	await("WATCHDOG=1")
	await("WATCHDOG=1")
	_ = daemon.cmd.Process.Signal(syscall.SIGTERM)
	await("STOPPING=1")
}
