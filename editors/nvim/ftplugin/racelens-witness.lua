-- The text quotes names from a trace, which must not be able to set options.
vim.bo.modeline = false
vim.bo.modifiable = false
vim.bo.bufhidden = 'wipe'
vim.opt_local.wrap = false
vim.opt_local.number = false
vim.opt_local.relativenumber = false
vim.opt_local.cursorline = true
-- Enter follows the full paths at the ends of lines, so they need not be seen.
vim.opt_local.conceallevel = 2
vim.opt_local.concealcursor = 'nc'
vim.opt_local.winbar = 'Witness%=<Enter> source of a frame or step   q close '

vim.keymap.set('n', '<CR>', function()
  require('racelens.windows').follow_step()
end, { buffer = true, desc = 'Go to the source of this frame or step' })
vim.keymap.set('n', 'q', '<C-W>c', { buffer = true, nowait = true, desc = 'Close the witness' })

vim.b.undo_ftplugin = 'setlocal modeline< modifiable< bufhidden< wrap< number< relativenumber< cursorline<'
  .. ' conceallevel< concealcursor<'
  .. ' winbar< | silent! execute "nunmap <buffer> <CR>" | silent! execute "nunmap <buffer> q"'
