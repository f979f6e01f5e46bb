-- A deadlock of a real program, from its squiggles to its fix.
local editor = require('editor')
local projects = require('projects')

local equal, contains, eventually = editor.equal, editor.contains, editor.eventually

local function line()
  return vim.fn.line('.')
end

return {
  {
    'is underlined, listed, explained, confirmed and fixed',
    function()
      projects.open_program('transfer.c')
      vim.cmd('Racelens record')
      eventually(editor.last_message, 'racelens: 1 deadlock')
      equal(editor.squiggles(), { 'app.c:10:25-32', 'app.c:20:25-31' })
      contains(editor.message_on(20), 'main holds `accounts` and waits for `journal` here')

      editor.press('20G<Plug>(racelens-partner)')
      eventually(line, 10)
      editor.press('<Plug>(racelens-partner)')
      eventually(line, 20)

      vim.cmd('Racelens list')
      editor.await_filetype('qf')
      contains(editor.text(), 'Deadlock on accounts and journal\n  app.c|10| ')
      editor.press('<Cmd>cclose<CR><Cmd>1wincmd w<CR>20G<Plug>(racelens-witness)')
      editor.await_filetype('racelens-witness')
      contains(vim.fn.getline('.'), 'main holds `accounts`')
      editor.press('q<Cmd>1wincmd w<CR>')

      vim.cmd('Racelens confirm')
      eventually(editor.status, 'racelens: 1 deadlock, 1 confirmed')
      editor.await_terminal_exit()

      vim.cmd('silent 9move 10 | Racelens record')
      eventually(editor.status, 'racelens: 1 fixed, nothing left')
    end,
  },
}
