//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// startPostgres runs Debian's PostgreSQL on loopback, and returns how to connect to it.
func startPostgres(t *testing.T) (database string) {
	t.Helper()
	servers, _ := filepath.Glob("/usr/lib/postgresql/*/bin/postgres")
	if len(servers) == 0 {
		t.Fatal("PostgreSQL is not installed: apt-get install postgresql")
	}
	server := servers[len(servers)-1]
	dir, err := os.MkdirTemp("", "postgres")
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	as := unprivileged(t, dir)

	initdb := exec.Command(filepath.Join(filepath.Dir(server), "initdb"), "-D", dir, "-U", "ledger", "-A", "trust", "--no-sync")
	initdb.Dir, initdb.SysProcAttr = dir, as
	if out, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	host, port, _ := strings.Cut(freeAddress(t), ":")
	cmd, log := exec.Command(server, "-D", dir, "-h", host, "-p", port, "-k", ""), new(output)
	cmd.Dir, cmd.SysProcAttr, cmd.Stderr = dir, as, log
	must(t, cmd.Start())
	t.Cleanup(func() {
		must(t, cmd.Process.Signal(syscall.SIGINT))
		must(t, cmd.Wait())
	})
	eventually(t, "PostgreSQL to start", func() bool { return strings.Contains(log.String(), "ready to accept connections") })
	return "host=" + host + " port=" + port + " user=ledger dbname=postgres sslmode=disable"
}

// unprivileged gives dir to the package's own user if the test runs as root, which the server refuses to.
func unprivileged(t *testing.T, dir string) *syscall.SysProcAttr {
	if os.Getuid() != 0 {
		return nil
	}
	postgres, err := user.Lookup("postgres")
	must(t, err)
	uid, err := strconv.Atoi(postgres.Uid)
	must(t, err)
	gid, err := strconv.Atoi(postgres.Gid)
	must(t, err)
	must(t, os.Chown(dir, uid, gid))
	return &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}
}

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}
