package build

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
)

// vet first lets vet see sync as the source names it, since its checks know that package. But where
// a lock comes from another package, the types then differ. In that case vet is run again, and sees
// what the compiler saw.
func (p *Plan) vet(t tool) error {
	out, err := t.try()
	typesDiffer := bytes.HasPrefix(out, []byte("vet: ")) || bytes.Contains(out, []byte(standInPath))
	if err == nil || !typesDiffer {
		_, _ = os.Stderr.Write(out) // the exit code tells in any case
		return err
	}
	last := len(t.args) - 1
	swapped := t.args[last] + ".lockspan.cfg"
	if err := p.swapInVetConfig(t.args[last], swapped); err != nil {
		return err
	}
	t.args = append(slices.Clip(t.args[:last]), swapped)
	return t.run()
}

// vetConfig is the file that the go command writes for vet. Most of it is passed on unread.
type vetConfig map[string]json.RawMessage

// swapInVetConfig makes a copy of vet's configuration in which "sync" means the stand-in.
func (p *Plan) swapInVetConfig(from, to string) error {
	text, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	var config vetConfig
	if err := json.Unmarshal(text, &config); err != nil {
		return err
	}
	if err := config.set("ImportMap", "sync", standInPath); err != nil {
		return err
	}
	if err := config.set("PackageFile", standInPath, p.Core[standInPath]); err != nil {
		return err
	}
	text, err = json.Marshal(config)
	if err != nil {
		return err
	}
	return os.WriteFile(to, text, 0o644)
}

// set changes one entry of a field that is a map.
func (c vetConfig) set(field, key, value string) (err error) {
	entries := make(map[string]string)
	if err := json.Unmarshal(c[field], &entries); err != nil {
		return err
	}
	entries[key] = value
	c[field], err = json.Marshal(entries)
	return err
}
