# shellcheck shell=bash
# The Java tools of the tests, the linters and the benchmark. It is sourced after tools.sh.
# tests/java/tools.rs looks for the tools in the places where these functions put them.

JDK_VERSIONS=([21]=21.0.10 [25]=25.0.2)
GRADLE_VERSION=9.3.1

# need_files WHAT FILE:DEBIAN_PACKAGE...
need_files() {
    local what=$1 pair missing=()
    for pair in "${@:2}"; do
        [ -e "${pair%:*}" ] || missing+=("${pair##*:}")
    done
    [ ${#missing[@]} = 0 ] || install_packages "$what" "${missing[@]}"
}

# need_jdk 17|21|25: exports that JDK's folder as RACELENS_JDK_17 and so on, unless that is set.
need_jdk() {
    local variable=RACELENS_JDK_$1
    [ -z "${!variable:-}" ] || return 0
    if [ "$1" = 17 ]; then
        need_files "JDK 17" /usr/lib/jvm/java-17-openjdk-amd64/bin/javac:openjdk-17-jdk-headless
        export "$variable=/usr/lib/jvm/java-17-openjdk-amd64"
    else
        need_conda openjdk "${JDK_VERSIONS[$1]}" --no-deps # Its dependencies are for graphics.
        export "$variable=$CONDA_TOOL/lib/jvm"
    fi
}

# Maven with the plug-ins and JUnit in /usr/share/maven-repo, so that builds need no network.
need_maven() {
    local repository=/usr/share/maven-repo/org
    need_files "Maven with JUnit" /usr/bin/mvn:maven \
        $repository/apache/maven/plugins/maven-compiler-plugin:libmaven-compiler-plugin-java \
        $repository/apache/maven/plugins/maven-resources-plugin:libmaven-resources-plugin-java \
        $repository/apache/maven/plugins/maven-surefire-plugin:libsurefire-java \
        $repository/junit/jupiter:junit5
}

# Exports RACELENS_GRADLE, the path of the command, unless that is set.
need_gradle() {
    [ -z "${RACELENS_GRADLE:-}" ] || return 0
    need_conda gradle "$GRADLE_VERSION" --no-deps # The tests choose its JDK.
    export RACELENS_GRADLE=$CONDA_TOOL/bin/gradle
}

# All that the tests in tests/java use, where there is a recorder.
need_java() {
    [ "$(uname -sm)" = "Linux x86_64" ] || return 0
    need_jdk 17
    need_jdk 21
    need_jdk 25
    need_maven
    need_gradle
}
