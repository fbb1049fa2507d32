#!/bin/sh
# Stands in for the go command on the kernel's PATH. It changes the three calls
# that GoNB makes in the notebook's temporary module, and passes on all others.
. "${0%/*}/settings"
case "$*" in
"mod init gonb_"*)
	# At the kernel's start and on %reset: begin with a module that has odecal.
	exec cp "${0%/*}/../go.mod" "${0%/*}/../go.sum" .
	;;
get | "get -t")
	# Before each cell. The build's -mod=mod fetches only what is missing.
	[ . -ef "$GONB_TMP_DIR" ] && [ ! -e go.work ] && exit 0
	;;
"build -o $GONB_TMP_DIR/"* | "test -c -o $GONB_TMP_DIR/"*)
	verb=$1
	shift
	if [ ! -e go.work ]; then
		export GOWORK=off
		set -- -mod=mod "$@"
	fi
	set -- -buildvcs=false "$ODECAL_GCFLAGS" ${ODECAL_TAGS:+"-tags=$ODECAL_TAGS"} "$@"
	# Without debugging tables a cell links in about half the time, and Go's own
	# linker saves a quarter of the rest. It cannot link all C, so the system's comes second.
	if [ "$ODECAL_PLATFORM" = linux/amd64 ]; then
		"$ODECAL_GO" "$verb" -ldflags="-s -w -linkmode=internal" "$@" 2>/dev/null && exit 0
	fi
	exec "$ODECAL_GO" "$verb" -ldflags="-s -w" "$@"
	;;
esac
exec "$ODECAL_GO" "$@"
