import java.util.Arrays;

/** Allocation-heavy: each thread builds and walks short-lived trees, and hands its last one on. */
public class Trees {
    Trees left;
    Trees right;

    static Trees ofDepth(int depth) {
        Trees tree = new Trees();
        if (depth > 0) {
            tree.left = ofDepth(depth - 1);
            tree.right = ofDepth(depth - 1);
        }
        return tree;
    }

    int size() {
        return left == null ? 1 : 1 + left.size() + right.size();
    }

    public static void main(String[] args) throws Exception {
        int rounds = 200 * Integer.parseInt(args[0]);
        Trees[] last = new Trees[Workers.COUNT];
        Workers.run(number -> {
            Trees tree = ofDepth(14);
            for (int round = 0; round < rounds && tree.size() > 0; round++) {
                tree = ofDepth(14);
            }
            last[number] = tree;
        });
        System.out.println(Arrays.stream(last).mapToInt(Trees::size).sum());
    }
}
