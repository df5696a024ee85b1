version: "2"
linters:
  default: standard
  enable: [copyloopvar, errorlint, forbidigo, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    forbidigo:
      forbid:
        - pattern: ^(os\.(ReadDir|DirFS)|filepath\.(Glob|Walk|WalkDir)|build\.(Default|ImportDir))$
          msg: on Windows nobody can delete or rename the folder meanwhile; use package sharedfile
  exclusions:
    presets: [std-error-handling]
    paths: [node_modules]
    rules:
      - linters: [forbidigo] # these read no folder of a user's project
        path: _test\.go$|_linux\.go$|^bench/|^examples/|^internal/test/|^internal/text/sharedfile/
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
