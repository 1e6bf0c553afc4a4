version: "2"
run:
  build-tags: [integration]
  allow-parallel-runners: true
linters:
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      # The table in docs/architecture.md, from the top. A folder may not import the folders above it. Tests may import anything.
      rules:
        product:
          files: ['!$test', '!${base-path}/tools/**', '!${base-path}/gateway/tools/**']
          deny:
            - {pkg: cptgw/tools, desc: tooling stays out of the binary}
            - {pkg: cptgw/gateway/tools, desc: tooling stays out of the binary}
        commission:
          files: ['${base-path}/internal/commission/**', '!$test']
          deny: [&server {pkg: cptgw/internal/server, desc: it is above this folder}]
        studio:
          files: ['${base-path}/internal/studio/**', '!$test']
          deny: [*server, &commission {pkg: cptgw/internal/commission, desc: it is above this folder}]
        metrics:
          files: ['${base-path}/metrics/**', '!$test']
          deny: [*server, *commission, &studio {pkg: cptgw/internal/studio, desc: it is above this folder}]
        gateway:
          files: ['${base-path}/gateway/**', '!$test']
          deny: [*server, *commission, *studio, &metrics {pkg: cptgw/metrics, desc: it is above this folder}]
        mapping:
          files: ['${base-path}/mapping/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, &gateway {pkg: cptgw/gateway, desc: it is above this folder}]
        expr:
          files: ['${base-path}/expr/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, *gateway, &mapping {pkg: cptgw/mapping, desc: it is above this folder}]
        cip:
          files: ['${base-path}/cip/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, *gateway, *mapping, &expr {pkg: cptgw/expr, desc: it is above this folder}]
        sim:
          files: ['${base-path}/internal/sim/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, *gateway, *mapping, *expr, &cip {pkg: cptgw/cip, desc: it is above this folder}]
        base:
          files: ['${base-path}/internal/base/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, *gateway, *mapping, *expr, *cip, &sim {pkg: cptgw/internal/sim, desc: it is above this folder}]
        logix:
          files: ['${base-path}/logix/**', '!$test']
          deny: [*server, *commission, *studio, *metrics, *gateway, *mapping, *expr, *cip, *sim, &base {pkg: cptgw/internal/base, desc: it is above this folder}]
        pure:
          files: ['${base-path}/expr/**', '${base-path}/gateway/internal/{plan,scan,overtime,engine}/**', '${base-path}/gateway/internal/lease/*.go', '!$test']
          deny:
            - {pkg: cptgw/cip, desc: &pure 'this package decides, and its caller does the I/O'}
            - {pkg: log, desc: *pure}
            - {pkg: net, desc: *pure}
            - {pkg: os, desc: *pure}
        unplaced:
          files: ['!$test', '!${base-path}/{tools,cmd,internal/server,internal/commission,internal/studio,metrics,gateway,mapping,expr,cip,internal/sim,internal/base,logix}/**']
          deny: [{pkg: cptgw/, desc: give the new folder a place in docs/architecture.md and here}]
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [cptgw]
