int plugin_calls;

void *plugin_count(void *argument) {
    plugin_calls++; // race A
    return argument;
}
