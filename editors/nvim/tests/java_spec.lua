-- A Java program, from its recording to its witness.
local editor = require('editor')
local projects = require('projects')

local SOURCE = 'src/main/java/com/example/Counter.java'

local COUNTER = [[
package com.example;

public class Counter {
    static int count;

    public static void main(String[] args) throws Exception {
        Thread adder = new Thread(() -> {
            count = 1;
        }, "adder");
        adder.start();
        System.out.println(count);
        adder.join();
    }
}]]

return {
  {
    'a race has its squiggles, its names and a witness that leads to the source',
    function()
      editor.write(SOURCE, vim.split(COUNTER, '\n'))
      local line = 'javac -d out "$1" && "$0" record -- java -cp out com.example.Counter'
      local recorded = vim.system({ 'sh', '-c', line, vim.env.RACELENS_BIN, SOURCE }):wait()
      assert(recorded.code == 0, recorded.stderr)

      projects.open(SOURCE, 'racelens: 1 race')
      editor.eventually(editor.squiggles, { 'Counter.java:11:28-32', 'Counter.java:8:13-17' })
      editor.contains(editor.message_on(8), 'Data race on Counter.count')

      editor.press('8G<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      editor.contains(editor.text(), 'adder')
      editor.press([[G?Counter\.java:11<CR><CR>]])
      editor.await(function()
        return vim.startswith(editor.cursor(), 'Counter.java:11:')
      end)
    end,
  },
}
