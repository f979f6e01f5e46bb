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
      editor.press('4G<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      editor.press([[gg/main *app\.c:10<CR><CR>]])
      editor.eventually(editor.cursor, 'app.c:10:5')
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
    end,
  },
  {
    'a racelens.toml that came with the workspace is not trusted for having been set up',
    function()
      editor.write('Makefile', { 'all:' })
      editor.write('racelens.toml', { 'effort = 9' })
      editor.enable()
      editor.choose('racelens init')
      vim.fn.confirm = function()
        return 1 -- "ignore"
      end
      vim.cmd('Racelens record')
      editor.contains(editor.take_error(), 'is not trusted')
      editor.contains(table.concat(vim.fn.readfile('racelens.toml')), 'record =')
    end,
  },
  {
    'the empty list says how to record, and a project that cannot be set up says why',
    function()
      editor.enable()
      vim.cmd('Racelens list')
      editor.await(function()
        return editor.text():find('Run :Racelens record')
      end)
      editor.choose('racelens init')
      vim.cmd('Racelens record')
      editor.contains(editor.take_error(), 'record')
      editor.equal(vim.fn.filereadable('racelens.toml'), 0)
    end,
  },
  {
    'only one recording runs at a time, and closing its terminal stops it',
    function()
      open_project()
      vim.fn.setline(1, 'record = "read line"')
      vim.cmd('silent write | trust | Racelens record')
      editor.eventually(editor.status, 'racelens: recording')
      vim.cmd('Racelens record')
      editor.eventually(editor.last_message, 'racelens: a recording is running already')
      vim.cmd('bwipeout! ' .. vim.fn.winbufnr(2))
      editor.eventually(editor.status, 'racelens: recording stopped')
    end,
  },
}
