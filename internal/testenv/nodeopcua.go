package testenv

import (
	"bufio"
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// nodePatience only keeps a failure from hanging.
const nodePatience = 2 * time.Minute

// StartNodeOPCUA serves a first-order plant with node-opcua on addr, a loopback
// address, and returns once it accepts sessions. In namespace "urn:peer:plant",
// s=level (Double) tends to 10 + 0.8 valve with a lag of 0.5 s; s=valve (Float,
// at first 20) and s=alive (Int16) are writable. args go to .ci/peers/server.js.
//
// kill ends the server abruptly, as does the end of the test. It can then be
// started again on the same address.
func StartNodeOPCUA(tb testing.TB, addr string, args ...string) (kill func()) {
	tb.Helper()
	cmd, stderr := nodeCommand(context.Background(), tb, "server.js", addr, args...)
	// The server exits when this pipe closes, so it cannot outlive a crashed test.
	if _, err := cmd.StdinPipe(); err != nil {
		tb.Fatal(err)
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		tb.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	tb.Cleanup(kill)
	defer time.AfterFunc(nodePatience, kill).Stop()
	lines := bufio.NewScanner(stdout)
	for lines.Scan() {
		if lines.Text() == "serving" {
			return kill
		}
	}
	kill()
	tb.Fatalf("node-opcua did not start:\n%s", stderr)
	return nil
}

// RunNodeOPCUAClient runs .ci/peers/client.js against addr and gives its report.
func RunNodeOPCUAClient(tb testing.TB, addr string) string {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), nodePatience)
	defer cancel()
	cmd, stderr := nodeCommand(ctx, tb, "client.js", addr)
	report, err := cmd.Output()
	if err != nil {
		tb.Fatalf("node-opcua's client: %v\n%s%s", err, report, stderr)
	}
	return string(report)
}

// nodeCommand prepares a peer script, with a folder of its own for certificates.
func nodeCommand(ctx context.Context, tb testing.TB, script, addr string, args ...string) (*exec.Cmd, *bytes.Buffer) {
	tb.Helper()
	NeedPeers(tb)
	peers := filepath.Join(ModuleRoot(tb), ".ci", "peers")
	if _, err := os.Stat(filepath.Join(peers, "node_modules", "node-opcua")); err != nil {
		tb.Fatalf("node-opcua is missing: run `npm install` in %s", peers)
	}
	cmd := exec.CommandContext(ctx, "node", append([]string{filepath.Join(peers, script), addr, tb.TempDir()}, args...)...)
	stderr := new(bytes.Buffer)
	cmd.Stderr = stderr
	return cmd, stderr
}

// packageDir is where the test started, before any change of directory.
var packageDir, _ = os.Getwd()

// ModuleRoot gives the directory of go.mod.
func ModuleRoot(tb testing.TB) string {
	tb.Helper()
	for dir := packageDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatalf("no go.mod above %s", packageDir)
	return ""
}
