package main

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/odecal/odecal/internal/testenv"
)

// inOwnNetwork reports whether this process has a network to itself. If not, it runs the test again in one that has.
func inOwnNetwork(t *testing.T) bool {
	const role = "own network"
	if testenv.Role() == role {
		return true
	}
	for _, program := range []string{"unshare", "ip", "munged", "slurmctld", "slurmd", "sbatch"} {
		_, err := exec.LookPath(program)
		testenv.Need(t, err == nil, program+" is not on PATH; install slurmctld, slurmd, slurm-client, munge and iproute2")
	}
	testenv.Need(t, os.Geteuid() == 0 && exec.Command("unshare", "-n", "true").Run() == nil, "starting Slurm takes root, and the right to unshare the network")
	child := testenv.Child(t, role)
	wrapped := exec.CommandContext(t.Context(), "unshare", append([]string{"-n"}, child.Args...)...)
	wrapped.Env = child.Env
	testenv.Together(t, wrapped)
	return false
}

const slurmConf = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=DIR/munge.socket
StateSaveLocation=DIR/state
SlurmdSpoolDir=DIR/spool
SlurmctldPidFile=DIR/slurmctld.pid
SlurmdPidFile=DIR/slurmd.pid
PlugStackConfig=DIR/plugstack.conf
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=4
MessageTimeout=60
ReturnToService=2
NodeName=node NodeHostname=HOST NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=node Default=YES State=UP
`

// startSlurm starts a cluster of one node, with its own munge, and points Slurm's commands at it.
func startSlurm(t *testing.T) {
	for _, line := range []string{
		"link set lo up", "link add near type veth peer name far", // Slurm resolves no address without one beside loopback
		"address add 192.0.2.1/24 dev near", "link set near up", "link set far up",
	} {
		output(t, exec.Command("ip", strings.Fields(line)...))
	}
	dir := t.TempDir()
	host, err := os.Hostname()
	if err != nil {
		t.Fatal(err)
	}
	host, _, _ = strings.Cut(host, ".")
	for name, content := range map[string]string{
		"slurm.conf": strings.NewReplacer("HOST", host, "DIR", dir).Replace(slurmConf), "munge.key": rand.Text() + rand.Text(),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("SLURM_CONF", filepath.Join(dir, "slurm.conf"))
	daemon(t, "munged", "--foreground", "--force", "--socket="+dir+"/munge.socket", "--key-file="+dir+"/munge.key",
		"--pid-file="+dir+"/munge.pid", "--seed-file="+dir+"/munge.seed")
	await(t, "munge to start", func() bool { return exec.Command("munge", "--no-input", "--socket="+dir+"/munge.socket").Run() == nil })
	daemon(t, "slurmctld", "-D", "-c")
	daemon(t, "slurmd", "-D", "-N", "node")
	await(t, "the node to be idle", func() bool {
		state, _ := exec.Command("sinfo", "--noheader", "--format=%T").Output()
		return string(state) == "idle\n"
	})
	t.Cleanup(func() {
		output(t, exec.Command("scancel", "--partition=all"))
		awaitEmptyQueue(t)
	})
}

func daemon(t *testing.T, program string, args ...string) {
	var log strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &log, &log, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		if _ = cmd.Wait(); t.Failed() {
			t.Logf("%s:\n%s", program, &log)
		}
	})
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(200 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

func awaitEmptyQueue(t *testing.T) {
	t.Helper()
	await(t, "the queue to empty", func() bool { return output(t, exec.Command("squeue", "--noheader")) == "" })
}

// output returns what a command that must succeed prints.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}
