-- The text quotes names from a trace, which must not be able to set options.
vim.bo.modeline = false
vim.bo.modifiable = false
vim.bo.bufhidden = 'wipe'
vim.opt_local.wrap = false
vim.opt_local.number = false
vim.opt_local.relativenumber = false
vim.opt_local.cursorline = true
vim.opt_local.winbar = 'Witness%=<Enter> source of a step   q close '

vim.keymap.set('n', '<CR>', function()
  require('racelens.windows').follow_step()
end, { buffer = true, desc = 'Go to the source of this step' })
vim.keymap.set('n', 'q', '<C-W>c', { buffer = true, nowait = true, desc = 'Close the witness' })

vim.b.undo_ftplugin = 'setlocal modeline< modifiable< bufhidden< wrap< number< relativenumber< cursorline<'
  .. ' winbar< | silent! execute "nunmap <buffer> <CR>" | silent! execute "nunmap <buffer> q"'
