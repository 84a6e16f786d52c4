package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// An Etcd is a member of a cluster on loopback.
type Etcd struct {
	// Addr is for clients.
	Addr string
	tb   testing.TB
	args []string
	// Kill ends it abruptly. It also runs when the test ends.
	Kill    func()
	Process *os.Process
}

// StartEtcd runs the etcd on PATH with further flags, and returns once it listens.
// It serves https if they name a certificate.
func StartEtcd(tb testing.TB, flags ...string) *Etcd {
	tb.Helper()
	return StartEtcdCluster(tb, 1, flags...)[0]
}

// StartEtcdCluster is StartEtcd for several members.
func StartEtcdCluster(tb testing.TB, size int, flags ...string) (members []*Etcd) {
	tb.Helper()
	NeedPeers(tb)
	// In memory if that can be had, so that a slow disk cannot stall an election.
	dir, err := os.MkdirTemp("/dev/shm", "ctrld-etcd-")
	if err != nil {
		dir = tb.TempDir()
	}
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	scheme := "http://"
	if slices.Contains(flags, "--cert-file") {
		scheme = "https://"
	}
	var cluster []string
	for i := range size {
		cluster = append(cluster, fmt.Sprintf("member-%d=http://%s", i, FreeAddr(tb)))
	}
	for _, entry := range cluster {
		e := &Etcd{Addr: FreeAddr(tb), tb: tb}
		name, peers, _ := strings.Cut(entry, "=")
		e.args = append([]string{
			"--name", name, "--data-dir", filepath.Join(dir, name), "--listen-client-urls", scheme + e.Addr, "--advertise-client-urls", scheme + e.Addr,
			"--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", strings.Join(cluster, ","),
		}, flags...)
		e.Start()
		members = append(members, e)
	}
	return members
}

// Start brings a killed server back, with its data.
func (e *Etcd) Start() {
	e.tb.Helper()
	cmd := exec.Command("etcd", e.args...)
	if err := cmd.Start(); err != nil {
		e.tb.Fatalf("%v; install Debian's etcd-server", err)
	}
	e.Process = cmd.Process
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
