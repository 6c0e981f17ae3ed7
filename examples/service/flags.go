package main

import (
	"flag"
	"fmt"
	"io"
	"time"
)

type settings struct {
	addr     string
	load     bool
	duration time.Duration
}

// parseFlags explains its errors on out, as package flag does.
func parseFlags(args []string, out io.Writer) (settings, error) {
	var s settings
	flags := flag.NewFlagSet("service", flag.ContinueOnError)
	flags.SetOutput(out)
	flags.StringVar(&s.addr, "addr", "127.0.0.1:8080", "`host:port` to serve on; port 0 picks a free one")
	flags.BoolVar(&s.load, "load", true, "send the shop traffic of its own; -load=false turns that off")
	flags.DurationVar(&s.duration, "duration", 0, "stop after this long, such as 30s; 0 runs until interrupted")
	err := flags.Parse(args)
	switch {
	case err != nil:
		return s, err
	case flags.NArg() > 0:
		err = fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case s.addr == "": // which net.Listen would take to mean every interface
		err = fmt.Errorf("invalid value %q for flag -addr: want host:port", s.addr)
	case s.duration < 0:
		err = fmt.Errorf("invalid value %q for flag -duration: it is negative", s.duration)
	default:
		return s, nil
	}
	_, _ = fmt.Fprintln(out, err)
	flags.Usage()
	return s, err
}
