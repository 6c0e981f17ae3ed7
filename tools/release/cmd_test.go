package release

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestTheCommandIsInstalledFromGitAndMigratesAModule(t *testing.T) {
	base := t.TempDir()
	repo := copyOfCheckout(t, filepath.Join(base, "lockspan"))
	repo.run(t, "go", "mod", "tidy", "-diff")
	cache, _ := repo.run(t, "go", "env", "GOMODCACHE")
	user := shell{dir: filepath.Join(base, "user"), env: []string{
		"GOMODCACHE=" + filepath.Join(base, "cache"), "GOPROXY=file://" + filepath.ToSlash(filepath.Join(cache, "cache", "download")),
		"GOSUMDB=off", "GOWORK=off", "GOPRIVATE=" + modulePath, "GOBIN=" + base + "/bin",
		"GOFLAGS=-modcacherw -trimpath -buildvcs=false", "GIT_CONFIG_GLOBAL=" + filepath.Join(base, "gitconfig"),
	}}
	user.write(t, "go.mod", []byte("module example.com/user\n\ngo 1.23.0\n"))
	user.write(t, "user.go", []byte("package user\n\nimport \"sync\"\n\nvar Mu sync.Mutex\n"))
	user.run(t, "git", "config", "--global", "url.file://"+repo.dir+".insteadOf", "https://"+modulePath)
	user.run(t, "go", "install", modulePath+"/cmd/lockspan@main")

	lockspan := filepath.Join(base, "bin", "lockspan")
	// Without -trimpath, this shares its build of the standard library with the command's tests.
	if _, said := user.run(t, lockspan, "go", "-v", "build", "-trimpath=false", "."); !strings.Contains(said, "example.com/user: swapped") {
		t.Errorf("it said:\n%s", said)
	}
	user.run(t, lockspan, "migrate", ".")
	user.run(t, "go", "build", ".")
	if mod := string(user.read(t, "go.mod")); !strings.Contains(mod, modulePath+" v0.0.0-") || strings.Contains(mod, "replace") {
		t.Errorf("go.mod is:\n%s", mod)
	}
}

func TestTheCheckoutsMigrateCommandMovesAModuleOverAndBack(t *testing.T) {
	const source = "package user\n\nimport \"sync\"\n\nvar Mu sync.Mutex\n"
	user := shell{dir: t.TempDir()}
	user.write(t, "go.mod", []byte("module example.com/user\n\ngo 1.23.0\n"))
	user.write(t, "user.go", []byte(source))
	tools := filepath.Join(checkout(t), "tools")
	user.run(t, "go", "-C", tools, "run", "./migrate", user.dir)
	if imports, _ := user.run(t, "go", "list", "-f", "{{.Imports}}"); imports != "["+modulePath+"/aqs]" {
		t.Errorf("it imports %s", imports)
	}
	user.run(t, "go", "-C", tools, "run", "./migrate", "-back", user.dir)
	if got := string(user.read(t, "user.go")); got != source {
		t.Errorf("it came back as:\n%s", got)
	}
}
