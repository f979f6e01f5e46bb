if vim.g.loaded_racelens then
  return
end
vim.g.loaded_racelens = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('racelens needs Neovim 0.11 or later', vim.log.levels.WARN)
  return
end

vim.api.nvim_create_user_command('Racelens', function(command)
  require('racelens.command').run(command.args)
end, {
  desc = 'Predicted data races and deadlocks',
  nargs = '*',
  bar = true,
  complete = function(lead, line, column)
    return require('racelens.command').complete(lead, line:sub(1, column))
  end,
})

for name, description in pairs({
  analyze = 'Analyse every trace again',
  confirm = 'Run the program again and make this race happen',
  ['confirm-all'] = 'Run the program again and make every race happen',
  debug = 'Make this race happen in a debugger',
  explore = 'Record, then run the program several more times to find hidden races',
  list = 'List the races in the quickfix window',
  partner = 'Go to the racing access',
  record = 'Save, build and record the project',
  witness = 'Show the full witness',
}) do
  local keys = ('<Plug>(racelens-%s)'):format(name)
  vim.keymap.set('n', keys, ('<Cmd>Racelens %s<CR>'):format(name), { desc = description })
end

--- Other programs use `.std` too, so the first record decides.
---@param buffer integer?
---@return string?
local function trace_filetype(_, buffer)
  for _, line in ipairs(buffer and vim.api.nvim_buf_get_lines(buffer, 0, 100, false) or {}) do
    if line:find('^%s*[^#%s]') then
      return line:find('^[^|]+|%w+.*|') and 'racelens-trace' or nil
    end
  end
end

vim.filetype.add({ extension = { std = trace_filetype, witness = 'racelens-witness' } })
