# Completion for fyke, from its own help.
# shellcheck shell=bash

_fyke() {
    local word=${COMP_WORDS[COMP_CWORD]} typed=${COMP_WORDS[*]:1:COMP_CWORD-1} name choices=
    while read -r name; do
        if [[ "$typed " == "$name "* ]]; then
            if [[ $word == -* ]]; then
                # shellcheck disable=SC2086 # A name may be two words.
                choices=$("$1" $name --help | sed -nE 's/^  (-[^ ]+).*/\1/p' | tr , ' ')
            elif [[ $3 == -i || $3 == --ports ]]; then
                choices=$(ls /sys/class/net)
            elif [[ $typed == "ctl monitor" ]]; then
                choices="on off"
            fi
        elif [[ -z $typed ]]; then
            choices+=" ${name%% *}"
        elif [[ $name == "$typed "* ]]; then
            choices+=" ${name#* }"
        fi
    done < <("$1" --help | sed -nE '/^Subcommands:/,/^$/s/^  ([a-z]+( [a-z]+)?) +[A-Z].*/\1/p')
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _fyke fyke
