package testenv

import (
	"bytes"
	_ "embed" // for the peer's script
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

//go:embed peers/pymodbus_plant.py
var pymodbusPlant string

// StartPymodbus serves a small plant from pymodbus on addr, in real time and for
// any unit id, and returns once it answers. PV starts at 44 and tends to
// 20 + 1.2 heater with a lag of 0.5 s.
//
//	input:0          PV, uint16 counts 0..4095 over 0..200
//	holding:0        heater, float32 CDAB, 0..100, starting at 20
//	holding:10       a free uint16
//	input:100-147    int16, uint16, int32, uint32, float32 and float64 specimens, per order
//	holding:100-147  free registers
//	coil:0-15        free bits
//	discrete:0-15    on where the offset is a multiple of 3
//
// kill sends SIGKILL and waits, after which the peer can be started afresh on the
// same address. It also runs when the test ends.
func StartPymodbus(tb testing.TB, addr string) (kill func()) {
	tb.Helper()
	NeedPeers(tb)
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		tb.Fatal(err)
	}
	return startPython(tb, func() bool { return answersModbus(addr) }, pymodbusPlant, host, port)
}

//go:embed peers/pymodbus_units.py
var pymodbusUnits string

// StartPymodbusUnits serves units 1 to 3 from pymodbus at a Modbus URL, and is mute
// to other ids. It may return just before the peer listens.
// Each unit has coil:0-15, and
// holding:0-3 and holding:6-7, which start at 100 times the unit id plus the offset.
func StartPymodbusUnits(tb testing.TB, url string) (kill func()) {
	tb.Helper()
	NeedPeers(tb)
	ready := filepath.Join(tb.TempDir(), "ready")
	return startPython(tb, func() bool { _, err := os.Stat(ready); return err == nil }, pymodbusUnits, url, ready)
}

func startPython(tb testing.TB, ready func() bool, scriptAndArgs ...string) (kill func()) {
	tb.Helper()
	var output bytes.Buffer
	// Debian's pymodbus package is visible only to Debian's own interpreter.
	cmd := exec.Command("/usr/bin/python3", append([]string{"-c"}, scriptAndArgs...)...)
	cmd.Stdout, cmd.Stderr = &output, &output
	_, err := cmd.StdinPipe() // the peer ends when this pipe closes
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		tb.Fatalf("start pymodbus: %v", err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait() // it only ever ends by a kill or a failure
	}()
	kill = func() {
		_ = cmd.Process.Kill() // it may have ended already
		<-exited
	}
	tb.Cleanup(kill)
	Await(tb, "pymodbus serves", func() bool {
		select {
		case <-exited:
			tb.Fatalf("pymodbus ended (is python3-pymodbus installed?):\n%s", &output)
		case <-time.After(20 * time.Millisecond):
		}
		return ready()
	})
	return kill
}

func answersModbus(addr string) bool {
	conn, err := net.DialTimeout("tcp", addr, time.Second)
	if err != nil {
		return false
	}
	defer conn.Close()
	if conn.SetDeadline(time.Now().Add(time.Second)) != nil {
		return false
	}
	readInputZero := []byte{0, 1, 0, 0, 0, 6, 1, 4, 0, 0, 0, 1}
	if _, err = conn.Write(readInputZero); err != nil {
		return false
	}
	var reply [11]byte
	_, err = io.ReadFull(conn, reply[:])
	return err == nil && bytes.HasPrefix(reply[:], []byte{0, 1, 0, 0, 0, 5, 1, 4, 2})
}
