//go:build integration && unix

package drills

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
)

// process is a running command, with what it has printed.
type process struct {
	command *exec.Cmd
	ended   chan struct{}

	mutex  sync.Mutex
	output bytes.Buffer
}

// command leaves out the caller's own settings, which may name other brokers.
func command(settings []string, name string, args ...string) *exec.Cmd {
	c := exec.Command(name, args...)
	c.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "INTRAVAL_") })
	c.Env = append(c.Env, settings...)
	dieWithParent(c)
	return c
}

func launch(settings []string, name string, args ...string) (*process, error) {
	p := &process{command: command(settings, name, args...), ended: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = p, p
	if err := p.command.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.ended)
		_ = p.command.Wait() // most are killed; ProcessState has the rest
	}()
	return p, nil
}

func (p *process) Write(text []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.Write(text)
}

func (p *process) log() string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.output.String()
}

func (p *process) hasLogged(text string) bool { return strings.Contains(p.log(), text) }

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *process) kill() {
	_ = p.command.Process.Kill() // it may have ended already
	<-p.ended
}
