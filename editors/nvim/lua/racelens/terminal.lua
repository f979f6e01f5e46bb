--- The one terminal in which racelens runs. It takes the focus only for the debugger.
local M = {}

---@alias racelens.Job 'record'|'explore'|'confirm'|'debug'

local HEIGHT = 10
--- The exit codes of a job that was hung up on, interrupted, killed or terminated.
local STOPPED = { 129, 130, 137, 143 }

---@type integer?
local buffer
---@type racelens.Job?
local running

---@return racelens.Job?
function M.running()
  return running
end

--- Shows `fresh` where the last terminal is, or else in a new window at the bottom.
---@param fresh integer
---@return integer window
local function show(fresh)
  local old = buffer and vim.api.nvim_buf_is_valid(buffer) and buffer or nil
  local window = old and vim.fn.bufwinid(old) or -1
  if window == -1 then
    window = vim.api.nvim_open_win(fresh, false, { split = 'below', win = -1, height = HEIGHT })
  else
    vim.api.nvim_win_set_buf(window, fresh)
  end
  if old and vim.api.nvim_buf_is_valid(old) then
    vim.api.nvim_buf_delete(old, { force = true })
  end
  buffer = fresh
  return window
end

---@param job racelens.Job
---@param command string[]
---@param folder string
---@param on_exit fun(code: integer?) There is no code if the user stopped the command
function M.run(job, command, folder, on_exit)
  local fresh = vim.api.nvim_create_buf(false, true)
  local window = show(fresh)
  vim.api.nvim_win_call(window, function()
    local channel = vim.fn.jobstart(command, {
      term = true,
      cwd = folder,
      on_exit = function(_, code)
        running = nil
        -- A command whose terminal is closed may fail before the signal reaches it.
        local was_stopped = vim.list_contains(STOPPED, code) or not vim.api.nvim_buf_is_loaded(fresh)
        on_exit(not was_stopped and code or nil)
      end,
    })
    running = channel > 0 and job or nil
    vim.wo[window][0].statusline = ' racelens ' .. job
    vim.wo[window][0].winfixheight = true
    -- A terminal follows its output while the cursor is on the last line.
    vim.cmd('normal! G')
  end)
  if job == 'debug' then
    vim.api.nvim_win_set_height(window, math.max(HEIGHT, math.floor(vim.o.lines / 2)))
    vim.api.nvim_set_current_win(window)
    vim.cmd.startinsert()
  else
    -- Many configurations enter Insert mode whenever a terminal opens.
    vim.cmd.stopinsert()
  end
end

return M
