package build

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"
)

// vet lets vet see sync as the source names it, since its checks know that package.
// But where a lock comes from another package the types then differ, and it must see
// what the compiler saw.
func (p *Plan) vet(t tool) error {
	out, err := t.try()
	if err != nil && (bytes.HasPrefix(out, []byte("vet: ")) || bytes.Contains(out, []byte(standInPath))) {
		last := len(t.args) - 1
		swapped := t.args[last] + ".lockspan.cfg"
		if err := p.swapInVetConfig(t.args[last], swapped); err != nil {
			return err
		}
		t.args = append(slices.Clip(t.args[:last]), swapped)
		return t.run()
	}
	_, _ = os.Stderr.Write(out) // the exit code tells in any case
	return err
}

func (p *Plan) swapInVetConfig(from, to string) error {
	text, err := os.ReadFile(from)
	var config map[string]json.RawMessage
	if err := errors.Join(err, json.Unmarshal(text, &config)); err != nil {
		return err
	}
	for field, entry := range map[string][2]string{"ImportMap": {"sync", standInPath}, "PackageFile": {standInPath, p.Core[standInPath]}} {
		table := make(map[string]string)
		if err := json.Unmarshal(config[field], &table); err != nil {
			return err
		}
		table[entry[0]] = entry[1]
		if config[field], err = json.Marshal(table); err != nil {
			return err
		}
	}
	if text, err = json.Marshal(config); err != nil {
		return err
	}
	return os.WriteFile(to, text, 0o644)
}
