package testenv

import (
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// An Etcd is a one-member cluster on loopback.
type Etcd struct {
	// Addr is for clients.
	Addr string
	tb   testing.TB
	args []string
	// Kill ends it abruptly. It also runs when the test ends.
	Kill func()
}

// StartEtcd runs the etcd on PATH with further flags, and returns once it listens.
// It serves https if they name a certificate.
func StartEtcd(tb testing.TB, flags ...string) *Etcd {
	tb.Helper()
	NeedPeers(tb)
	// In memory if that can be had, so that a slow disk cannot stall an election.
	dir, err := os.MkdirTemp("/dev/shm", "ctrld-etcd-")
	if err != nil {
		dir = tb.TempDir()
	}
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	e := &Etcd{Addr: FreeAddr(tb), tb: tb}
	clients, peers := "http://"+e.Addr, "http://"+FreeAddr(tb)
	if strings.Contains(strings.Join(flags, " "), "--cert-file") {
		clients = "https://" + e.Addr
	}
	e.args = append([]string{
		"--data-dir", dir, "--listen-client-urls", clients, "--advertise-client-urls", clients,
		"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", "default=" + peers,
	}, flags...)
	e.Start()
	return e
}

// Start brings a killed server back, with its data.
func (e *Etcd) Start() {
	e.tb.Helper()
	cmd := exec.Command("etcd", e.args...)
	if err := cmd.Start(); err != nil {
		e.tb.Fatalf("%v; install Debian's etcd-server", err)
	}
	e.Kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // it may have ended by itself
		_ = cmd.Wait()
	})
	e.tb.Cleanup(e.Kill)
	Await(e.tb, "etcd listens", func() bool {
		conn, err := net.Dial("tcp", e.Addr)
		return err == nil && conn.Close() == nil
	})
}
