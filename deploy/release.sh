#!/usr/bin/env bash
# Builds a release's archives, its chart and their checksums. It publishes nothing.
# Usage: deploy/release.sh [FOLDER [OS/ARCH...]]. docs/guides/release.md has the rules.
set -euo pipefail
shopt -s nullglob

fail() {
	echo "release: $*" >&2
	exit 1
}

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
out=${1:-$root/dist}
targets=("${@:2}")
((${#targets[@]} > 0)) || targets=({linux,darwin,windows}/{amd64,arm64})
[[ $out == /* ]] || out=$PWD/$out
cd "$root"

# Only a clean checkout of the tag may bear the release's own name.
release_version() {
	local version tags
	version=$(sed -n 's/^version: //p' deploy/helm/intraval/Chart.yaml)
	grep -qxF "## $version" CHANGELOG.md || fail "the chart has version $version, for which CHANGELOG.md has no section"
	tags=$(git tag --points-at HEAD --list 'v[0-9]*')
	if [[ -n "$(git status --porcelain)" ]]; then
		echo "$version-dev.g$(git rev-parse --short HEAD).dirty"
	elif [[ -z $tags ]]; then
		echo "$version-dev.g$(git rev-parse --short HEAD)"
	elif grep -qxF "v$version" <<<"$tags"; then
		echo "$version"
	else
		fail "this commit is tagged $tags, but the chart has version $version"
	fi
}

write_completions() {
	mkdir "$1"
	go build -o "$stage/native" ./cmd/intraval
	"$stage/native" completion bash >"$1/intraval.bash"
	"$stage/native" completion zsh >"$1/_intraval"
	"$stage/native" completion fish >"$1/intraval.fish"
	"$stage/native" completion powershell >"$1/intraval.ps1"
}

# copy_notices copies those of a package, and of the folders above it in its
# module, since code that a module has borrowed keeps its licence beside it.
copy_notices() {
	local folder=$1 top=$2 to=$3 file
	while :; do
		for file in "$folder"/{[Ll][Ii][Cc][Ee][Nn][CcSs][Ee],COPYING,NOTICE,PATENTS,THIRD_PARTY_LICENSES}*; do
			[[ $file != *.go ]] || continue
			mkdir -p "$to${folder#"$top"}"
			[[ -e $to${file#"$top"} ]] || { cp -R "$file" "$to${file#"$top"}" && chmod -R u+w "$to${file#"$top"}"; }
		done
		[[ $folder != "$top" ]] || break
		folder=${folder%/*}
	done
	[[ -d $to ]] || fail "found no licence in $top"
}

# write_notices covers what is linked for the GOOS and GOARCH in force.
write_notices() {
	local module top folder goroot
	go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/intraval |
		while IFS='|' read -r module top folder; do
			copy_notices "$folder" "$top" "$1/$module"
		done
	goroot=$(go env GOROOT)
	# Homebrew keeps Go's licence one folder up.
	[[ -f $goroot/LICENSE ]] || goroot=${goroot%/*}
	copy_notices "$goroot" "$goroot" "$1/go"
	mkdir "$1/sobol-directions"
	cp valuation/internal/sobol/directions.LICENSE "$1/sobol-directions/LICENSE"
}

# pack leaves out the builder's user name, and macOS's ._ files.
pack() { COPYFILE_DISABLE=1 tar --owner=0 --group=0 --numeric-owner -czf "$stage/out/$1" -C "$stage" "$2"; }

build_archive() (
	export GOOS=${1%/*} GOARCH=${1#*/} CGO_ENABLED=0
	name=intraval_${version}_${GOOS}_$GOARCH
	echo "Building $name" >&2
	mkdir "$stage/$name"
	go build -trimpath -ldflags="-s -w -X main.release=v$version" -o "$stage/$name/" ./cmd/intraval
	write_notices "$stage/$name/licences"
	cp -R README.md CHANGELOG.md docs "$stage/completions" "$stage/$name"
	if [[ $GOOS == windows ]]; then
		cd "$stage" && zip -qrX "out/$name.zip" "$name"
	else
		pack "$name.tar.gz" "$name"
	fi
)

package_chart() {
	cp -R deploy/helm/intraval "$stage/intraval"
	sed "s/^version: .*/version: $version/" deploy/helm/intraval/Chart.yaml >"$stage/intraval/Chart.yaml"
	echo "appVersion: v$version" >>"$stage/intraval/Chart.yaml"
	pack "intraval-$version.tgz" intraval
}

write_checksums() (
	cd "$stage/out"
	files=(*)
	if command -v sha256sum >/dev/null; then sha256sum "${files[@]}"; else shasum -a 256 "${files[@]}"; fi >checksums.txt
)

version=$(release_version)
[[ ! -e $out || -z "$(ls -A "$out")" ]] || fail "$out is not empty; remove it, or name another folder"
for target in "${targets[@]}"; do
	[[ $target =~ ^(linux|darwin|windows)/(amd64|arm64)$ ]] || fail "$target is not a target: give linux, darwin or windows, then /amd64 or /arm64"
	[[ $target != windows/* ]] || command -v zip >/dev/null || fail "the archives for Windows need zip"
done

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir "$stage/out"
write_completions "$stage/completions"
for target in "${targets[@]}"; do
	build_archive "$target"
done
package_chart
write_checksums
mkdir -p "$out"
mv "$stage/out"/* "$out"
cat "$out/checksums.txt"
