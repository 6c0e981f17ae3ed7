version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocritic
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      # SA2001 is the empty critical section, which tests and benchmarks of a
      # lock are made of.
      checks: [all, -SA2001]
  exclusions:
    rules:
      # The benchmarks call work for the time that it takes.
      - path: ^bench/
        text: "SA4017: work doesn't have side effects"

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
