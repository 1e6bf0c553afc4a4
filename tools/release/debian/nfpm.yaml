# The Debian package, in nfpm's format. Each src is a file of the release: the binary, a completion script,
# or a file of the manual. deb.go adds the whole manual under /usr/share/doc/cptgw.
name: cptgw
version: ${VERSION}
arch: ${ARCH}
section: net
priority: optional
maintainer: The cptgw maintainers
description: |-
  CPT gateway for Logix controllers
  Reads tags from ControlLogix and CompactLogix controllers, computes CPT
  expressions as the controller would, writes the results to Dest tags and
  exports Prometheus metrics. The service is installed but not started.
depends: [passwd] # for useradd
disable_globbing: true

contents:
  - {src: cptgw, dst: /usr/bin/cptgw, file_info: {mode: 0o755}}
  - {src: configs/systemd/cptgw.service, dst: /lib/systemd/system/cptgw.service}
  # An upgrade keeps the user's changes to a file of the type config.
  - {src: configs/cptgw.yaml, dst: /etc/cptgw/cptgw.yaml, type: config}
  - {src: configs/systemd/cptgw.default, dst: /etc/default/cptgw, type: config}
  - {src: completion.bash, dst: /usr/share/bash-completion/completions/cptgw}
  - {src: completion.fish, dst: /usr/share/fish/vendor_completions.d/cptgw.fish}
  - {src: completion.zsh, dst: /usr/share/zsh/vendor-completions/_cptgw}

scripts:
  postinstall: tools/release/debian/postinst
  preremove: tools/release/debian/prerm
  postremove: tools/release/debian/postrm
