-- :Racelens record, from the source of a program to its squiggles.
local editor = require('editor')

local function open_project()
  editor.write('app.c', {
    '#include <pthread.h>',
    'int hits;',
    'static void *count(void *unused) {',
    '    hits = 1;',
    '    return unused;',
    '}',
    'int main(void) {',
    '    pthread_t thread;',
    '    pthread_create(&thread, 0, count, 0);',
    '    count(0);',
    '    return pthread_join(thread, 0);',
    '}',
  })
  editor.write('racelens.toml', { 'record = "gcc -g -fsanitize=thread -pthread app.c -o app && ./app"' })
  vim.fn.mkdir(vim.fn.stdpath('state'), 'p')
  editor.enable()
  vim.cmd.edit('racelens.toml')
end

return {
  {
    ':Racelens record runs a trusted command, and the races appear with their stacks',
    function()
      open_project()
      vim.cmd('trust')
      vim.cmd.edit('app.c')
      editor.equal(vim.fn.filereadable('app'), 0)
      vim.cmd('Racelens record')
      editor.eventually(editor.squiggles, { 'app.c:4:5-8' })
      vim.fn.cursor(4, 5)
      editor.contains(editor.text(editor.hover()), '#1 main  app.c:10')
    end,
  },
  {
    ':Racelens record runs nothing that is not trusted',
    function()
      open_project()
      vim.cmd('trust ++deny racelens.toml')
      vim.cmd('Racelens record')
      editor.contains(editor.take_error(), 'is not trusted')
      editor.equal(#vim.api.nvim_list_wins(), 1)
      vim.fn.delete('racelens.toml')
      vim.cmd('Racelens record')
      editor.contains(editor.take_error(), 'say what to record')
    end,
  },
}
