/** The accidental order runs through two monitors and a thread that has no part in the race. */
public class HiddenByThirdThread {
    static int mode;
    int uses;
    int visits;

    synchronized void use() {
        uses++;
    }

    synchronized void visit() {
        visits++;
    }

    public static void main(String[] args) throws Exception {
        var left = new HiddenByThirdThread();
        var right = new HiddenByThirdThread();
        Threads.inTurn(() -> {
            mode = 1; // race A
            left.use();
        }, () -> {
            left.visit();
            right.use();
        }, () -> {
            right.visit();
            mode = 2; // race A
        });
    }
}
