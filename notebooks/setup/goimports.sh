#!/bin/sh
# Stands in for goimports on the kernel's PATH. It first imports odecal's and the
# usual packages into the cell, except under names that the notebook imports itself.
# goimports then drops those that are unused, and need not search the module
# cache, which is slow and holds other packages of the same names.
. "${0%/*}/settings"
if [ "$1" = -w ] && [ "$(dirname "$2")" = "$GONB_TMP_DIR" ]; then
	imports=
	for path in $ODECAL_IMPORTS; do
		name=${path##*/}
		grep -Eq "^(import )?[[:space:]]*($name \"[^\"]*\"|\"([^\"]*/)?$name\")\$" "$2" ||
			imports="$imports; import \"$path\""
	done
	# They go on the package clause's line, so that no line number changes.
	sed "1s|^package main\$|&$imports|" "$2" >"$2.new" && mv "$2.new" "$2" || exit
fi
exec "$ODECAL_GOIMPORTS" "$@"
