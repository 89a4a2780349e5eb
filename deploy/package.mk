# Packaging and installation. The Makefile includes this file.

VERSION ?= $(shell sed -n 's/^var Version = "\(.*\)"/\1/p' internal/settings/settings.go)
ARCHES ?= amd64 arm64
DIST ?= dist
PREFIX ?= /usr/local
RELEASE_GOFLAGS ?= $(GOFLAGS) -trimpath

NFPM_VERSION := v2.48.0
NFPM := $(MYELIN_CACHE)/nfpm-$(NFPM_VERSION)/nfpm

.PHONY: package install

package: $(NFPM)
	for arch in $(ARCHES); do GOFLAGS="$(RELEASE_GOFLAGS)" NFPM="$(NFPM)" deploy/package.sh "$(VERSION)" $$arch "$(DIST)" || exit; done
	cd "$(DIST)" && sha256sum myelin[-_]* > SHA256SUMS

# sudo's path often has no Go, so `make build && sudo make install` installs what has been built.
install: $(if $(shell command -v go),build)
	PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" deploy/install.sh

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
